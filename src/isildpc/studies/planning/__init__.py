"""From a study file to the work that it asks for."""
