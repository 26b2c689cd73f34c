"""Routes of the Rig page. None works during a test."""
