"""The pages of the network comparator, and the searches that they start."""
