"""The BCJR under erasures, exactly: Markov chains, and their closed forms."""
