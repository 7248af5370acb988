"""The panel from which results are saved."""
