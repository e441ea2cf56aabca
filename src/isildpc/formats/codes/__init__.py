"""Codes and ensembles, typed or in files."""
