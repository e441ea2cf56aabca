"""Tasks, the result store, and local or cluster execution."""
