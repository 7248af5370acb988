"""The public analyses, which add ids, time, gaps, units and a CRS to the mathematics."""
