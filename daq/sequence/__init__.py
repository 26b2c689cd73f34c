"""The core that decides what the ram does. It has no I/O and no clock."""
