"""Thresholds, information rates and curves, and their result types."""

METHOD_VERSION = 1
"""Raised by any change to the result of a seed, so that stored results are not mixed with new ones."""
