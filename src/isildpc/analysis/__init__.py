"""Thresholds, information rates and curves, and their result types."""
