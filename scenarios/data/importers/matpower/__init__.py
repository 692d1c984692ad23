"""Reads a MATPOWER case."""
