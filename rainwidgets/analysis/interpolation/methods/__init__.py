"""The methods of interpolation, one in each file."""
