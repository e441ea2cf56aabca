"""What density evolution sees of a detector: its messages, given the law of its priors."""
