"""The numbers behind the pictures: transfer functions, trajectories and GEXIT curves."""
