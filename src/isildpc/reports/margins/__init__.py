"""The pictures and the page of a margin."""
