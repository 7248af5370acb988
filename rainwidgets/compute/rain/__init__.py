"""Models of rain built on the kriging solver, with storms, simulation and the scores of estimates."""
