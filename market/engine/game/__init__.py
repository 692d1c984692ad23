"""All players' problems and all markets, assembled into one game."""
