"""Text decoding, and one reader or writer a file format."""
