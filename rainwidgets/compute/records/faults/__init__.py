"""Tests for a faulty gauge, which compare its series with those of its nearest neighbours.

A ``series`` is one gauge's readings by step, with NaN gaps. Most tests work on square-root rain,
whose scatter depends less on the depth. The tests are the project's own. Their thresholds trade
missed faults against false alarms, and were developed on the three real records and the kinds of
synthetic rain for which docs/performance.md gives both rates.
"""
