"""Works, their jobs, and the threads, processes or clusters that run them."""
