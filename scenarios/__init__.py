"""What is studied: cases, market history, sweeps and the paper."""
