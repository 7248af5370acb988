"""Network design: choosing the subset of candidate gauges that estimates the rain best."""
