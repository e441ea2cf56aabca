"""Thresholds with their errors and notes."""
