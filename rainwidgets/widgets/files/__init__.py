"""The panels through which a user's files come in."""
