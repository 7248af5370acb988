"""The two pages of the view of the records."""
