"""The files that users write: specimens, methods and rigs."""
