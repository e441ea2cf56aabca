"""Degree distributions, by a sequence of linear programmes."""
