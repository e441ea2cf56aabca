"""Finite codes: lifting, girth, GF(2) algebra and encoders."""
