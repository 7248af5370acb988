"""What follows from the state: its results, the jobs that compute them, and its history."""
