"""Gauges with radar: storms, space-time variograms, and network design by radar."""
