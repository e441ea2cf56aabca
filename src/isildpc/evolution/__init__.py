"""Density evolution: message algebras, the recursion and its solvers."""
