"""Reading, stage 5: run the other stages over all files, and join the results into ``Gauges``."""
