"""Reading, stage 3: decide what each column holds."""
