"""Gauge records through time: their statistics, sums, gaps and faults."""
