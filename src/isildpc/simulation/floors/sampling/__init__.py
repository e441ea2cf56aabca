"""The samplers of rare failures. Each runs on one core, from its own random numbers."""
