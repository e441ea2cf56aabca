"""One module a command. Each defines a function of the module's own name."""
