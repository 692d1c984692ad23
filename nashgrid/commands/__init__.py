"""One module a command. Each imports the numerical stack only when it runs."""
