"""Reading, stage 4: parse cells into positions, times and depths in mm."""
