"""Coordinate systems, regions, rasters and terrain, in the gauges' coordinates."""
