"""The check rules, their numbers, and when a frame stops."""
