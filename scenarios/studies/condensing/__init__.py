"""A long case as a few weighted days."""
