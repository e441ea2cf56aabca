"""Error rates too low to count: two samplers of rare failures, and the weighing of their evidence."""
