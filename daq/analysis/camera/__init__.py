"""k_b and the crack pattern, from the camera's measurements."""
