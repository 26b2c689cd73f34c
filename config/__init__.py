"""Presets: specimens, methods, rigs, drills and the files that `kbdaq init` writes."""
