"""What a bare table of numbers stands for, and what surrounds it."""
