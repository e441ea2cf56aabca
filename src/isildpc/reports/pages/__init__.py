"""What our HTML pages share."""
