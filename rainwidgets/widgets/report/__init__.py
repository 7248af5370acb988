"""“Save as notebook”: the work on screen as a report that can be run again."""
