"""Text, workbooks and TDMS, each read into a table of numbers."""
