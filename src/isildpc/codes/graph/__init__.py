"""What a code's Tanner graph holds: cycles, light words and structure."""
