"""Studies that solve a case many times."""
