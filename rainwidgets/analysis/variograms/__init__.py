"""The variogram model, the empirical variogram, and fitting and comparing them."""
