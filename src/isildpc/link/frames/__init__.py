"""Frames on their way into the receiver: from users, or as a caller chose them."""
