"""How an equilibrium is found: the firms' problems, the game that they make, and its solvers."""
