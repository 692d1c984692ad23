"""Reads a PyPSA network."""
