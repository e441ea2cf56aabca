"""The margin of a link: its baselines, the schemes that are compared, and the results."""
