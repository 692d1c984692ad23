"""Plots. Each takes a result or a sizing and an optional Axes, and returns the Axes.

ng.plots.convergence(result).figure.savefig("convergence.png")
"""

from nashgrid.plots import paper
from nashgrid.plots.animation import animate
from nashgrid.plots.aversion import scenario_profits
from nashgrid.plots.backtests import backtest
from nashgrid.plots.frontiers import frontier
from nashgrid.plots.maps import network
from nashgrid.plots.money import gains
from nashgrid.plots.operation import dispatch, flows, output, storage
from nashgrid.plots.paths import moves, price_paths, quantity_paths
from nashgrid.plots.pricing import node_prices, price_duration, price_map, prices, volatility
from nashgrid.plots.products import reserve_prices
from nashgrid.plots.ranges import fan, spread, tornado
from nashgrid.plots.responses import best_responses
from nashgrid.plots.rounds import compare, convergence, starts
from nashgrid.plots.searching import risk_curve, search
from nashgrid.plots.sweeps import sweep

__all__ = [
    "animate",
    "backtest",
    "best_responses",
    "compare",
    "convergence",
    "dispatch",
    "fan",
    "flows",
    "frontier",
    "gains",
    "moves",
    "network",
    "node_prices",
    "output",
    "paper",
    "price_duration",
    "price_map",
    "price_paths",
    "prices",
    "quantity_paths",
    "reserve_prices",
    "risk_curve",
    "scenario_profits",
    "search",
    "spread",
    "starts",
    "storage",
    "sweep",
    "tornado",
    "volatility",
]
