"""Fitting conduct to one period of observed prices, and scoring it on the next."""
