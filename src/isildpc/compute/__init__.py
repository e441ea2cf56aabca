"""Vector instructions, threads and progress: what every kernel needs from the machine."""
