"""Estimating variograms from readings: by binning pairs, by least squares and by likelihood."""
