"""From bytes to rows of numbers, however the text was saved."""
