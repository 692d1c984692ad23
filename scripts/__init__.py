"""Scripts that rebuild the bundled cases. Run them from a checkout, with `python -m`."""
