"""Ranges: the same run again on each draw of the inputs that are not known."""
