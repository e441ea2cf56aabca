"""What a code's Tanner graph holds: cycles, light words, trapping sets and structure."""
