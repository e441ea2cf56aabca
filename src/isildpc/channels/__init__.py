"""Taps, trellises, named channels, noise models and SNR conventions."""
