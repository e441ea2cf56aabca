"""From an ensemble to a finite code."""
