"""Answers in words and small tables, for the terminal, the report and the app."""
