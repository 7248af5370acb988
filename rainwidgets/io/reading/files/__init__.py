"""Reading, stage 1: open paths, archives and binary formats, and decode text."""
