"""Protographs, coupled or not: many are ranked roughly, and the best of them by density evolution."""
