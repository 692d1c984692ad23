"""What is studied: cases, market history and sweeps. `nashgrid` exports the public names."""
