"""The GF(2) algebra that plans an encoder."""
