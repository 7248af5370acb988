"""Interpolation: the shared interface, its evaluation and validation, and the methods."""
