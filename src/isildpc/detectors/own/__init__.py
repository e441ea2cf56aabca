"""A user's own detector: its base class, how it is found, how it is run, and its check."""
