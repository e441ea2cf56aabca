"""Thresholds, information rates and curves, with their result types."""
