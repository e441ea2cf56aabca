"""Regular, irregular and protograph ensembles, their coupling, and their edge types."""
