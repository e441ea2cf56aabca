"""The receiver and the simulated link."""
