"""The running loop that joins a rig, the core and the recording."""
