"""Counting the errors of random frames, and the search for a target rate."""
