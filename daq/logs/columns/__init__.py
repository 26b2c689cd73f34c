"""A table's columns as the channels of a test: their roles, their clock and their repairs."""
