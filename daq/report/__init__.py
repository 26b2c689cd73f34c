"""The report that a laboratory signs."""
