"""Models of rain built on the kriging solver, with storms, simulation and scores."""
