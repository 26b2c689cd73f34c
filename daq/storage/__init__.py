"""The one way to write a file, and the locks that other processes respect."""
