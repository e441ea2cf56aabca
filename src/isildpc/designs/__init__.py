"""Searches for the ensemble whose worst gap to the SIR is smallest."""
