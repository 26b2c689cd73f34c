"""The bond coefficient, its flags and its uncertainty."""
