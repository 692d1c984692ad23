"""Rounds of best responses."""
