"""What ``RainKriging`` learns from a record, and how it estimates and simulates with that."""
