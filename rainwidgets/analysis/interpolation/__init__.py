"""The interface that interpolators share, what is built on it, and every method, one a file."""
