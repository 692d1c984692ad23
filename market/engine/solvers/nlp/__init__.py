"""A player's own nonlinear programme (NLP), solved with `scipy.optimize`."""
