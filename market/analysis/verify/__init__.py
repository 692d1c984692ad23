"""A second opinion on an equilibrium, which shares neither the game nor its solvers."""
