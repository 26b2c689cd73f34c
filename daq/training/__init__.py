"""Questions for a replay, and drills on the simulator."""
