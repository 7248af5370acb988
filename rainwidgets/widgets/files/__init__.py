"""The panels that open a user's files."""
