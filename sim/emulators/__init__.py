"""The simulated frame, served through the instruments' wire protocols."""
