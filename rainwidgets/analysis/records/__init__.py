"""Gauge records: gaps, faults and the statistics of each series."""
