"""Reading, stage 2: split a sheet into cells, and find its header and its rows of data."""
