"""Newton's method on the KKT conditions of a game."""
