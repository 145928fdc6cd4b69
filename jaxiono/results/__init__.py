"""Fields at the receivers, and the datasets that they make."""
