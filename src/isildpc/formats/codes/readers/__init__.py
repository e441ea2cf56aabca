"""A file for each format of a code."""
