"""A log that another program is still writing."""
