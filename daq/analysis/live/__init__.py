"""What must be known at once, from the past alone. All of it is provisional."""
