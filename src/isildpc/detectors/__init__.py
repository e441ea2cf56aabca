"""The channel's side of the receiver: exact Markov chains and the BCJR."""
