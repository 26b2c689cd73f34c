"""From samples to results. It has no I/O and no clock."""
