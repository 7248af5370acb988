"""The results that follow from a state, the jobs that compute them, and the undo history."""
