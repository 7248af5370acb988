"""Extreme rain: L-moments, the regional growth curve, the kriged index and areal reduction."""
