"""Tables, plots and the paper's report."""
