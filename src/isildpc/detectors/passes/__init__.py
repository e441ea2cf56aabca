"""A detector's pass over whole frames, between the samples and the decoder's totals."""
