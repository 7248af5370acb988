"""When the rain fell: intervals, sums over periods, and gauges on clocks of their own."""
