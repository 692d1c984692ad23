"""Fitting a case to some of its observed prices, and scoring it on the rest."""
