"""Channels, typed or in files."""
