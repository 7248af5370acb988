"""Gauges beside radar: storms, space-time variograms, and the network that mirrors it."""
