"""Gauges beside radar: storms, space-time variograms, networks and merging."""
