"""Network design: which gauges to keep, and where to add."""
