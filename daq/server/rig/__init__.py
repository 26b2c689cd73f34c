"""The rig between tests: which one it is, its forms, its calibration and its camera."""
