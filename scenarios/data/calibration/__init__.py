"""From market history and a table of plants to a case."""
