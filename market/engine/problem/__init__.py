"""The game as numbers: demand, markets, and each firm's problem."""
