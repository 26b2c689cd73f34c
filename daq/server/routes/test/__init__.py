"""Routes that open, watch and command a test."""
