"""``Gauges``: positions and readings, with the times, coordinates and rasters that they need."""
