"""Arrays in NumPy and MATLAB files, and sparse tables of entries."""
