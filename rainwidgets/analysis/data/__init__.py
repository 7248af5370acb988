"""Gauges, their place and their units, and the regions and rasters that go with them."""
