"""The equilibrium as a mixed complementarity problem, and the methods that solve and check it."""
