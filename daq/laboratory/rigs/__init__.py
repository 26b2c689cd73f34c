"""The laboratory's rigs: which one is in use, changes to its file, and its calibrations."""
