"""A rolling horizon: one equilibrium after another, each on true inputs and then forecasts."""
