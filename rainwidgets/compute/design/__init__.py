"""Choosing the subset of candidate gauges with the least kriging variance."""
