"""The three pages of the network comparator."""
