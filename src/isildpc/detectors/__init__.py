"""What a receiver runs on its samples: the protocol, and one file for each detector."""
