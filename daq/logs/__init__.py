"""Files that other test systems wrote."""
