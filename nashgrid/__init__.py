"""Electricity markets where firms have market power."""
