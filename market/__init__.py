"""How the market clears."""
