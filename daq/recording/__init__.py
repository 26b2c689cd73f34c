"""The append-only file of a test."""
