"""The map of the gauges, and its layers."""
