"""The variogram fitter, the kriging viewer, the network comparator and the records."""
