"""From users' files to gauges, catchments and rasters."""
