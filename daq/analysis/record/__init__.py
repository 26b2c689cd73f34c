"""What happened, fitted to the whole record."""
