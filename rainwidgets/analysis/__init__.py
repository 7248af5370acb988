"""What a hydrologist calls: the mathematics with ids, time, gaps, units and a CRS."""
