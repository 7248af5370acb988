"""Bring gauges and radar frames that have clocks of their own to one clock."""
