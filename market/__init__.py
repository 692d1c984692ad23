"""How a market clears, and what comes of it. `nashgrid` exports the public names."""
