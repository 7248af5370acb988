"""The export panel, the products that it offers, and their files."""
