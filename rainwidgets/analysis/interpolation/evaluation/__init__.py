"""Run a fitted method over steps, grids and periods, within bounded memory."""
