"""Routes for the data folder: past tests, beams, logs and reports. They need no rig."""
