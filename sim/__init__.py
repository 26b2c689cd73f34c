"""A simulated beam and test frame."""
