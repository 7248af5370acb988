"""The times of a record: its clock, its calendar, and sums over periods."""
