"""Information rates, and the limit of codes of a given length."""
