"""Gauge records: gaps, seasons, faults, and the methods that learn from a record."""
