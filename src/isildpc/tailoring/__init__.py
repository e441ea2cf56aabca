"""Finite codes that are made for their length, their channel and their error rate."""
