"""The result of a solve, as tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.accounts import UNITS, firm_accounts, node_accounts, totals
from nashgrid.market.results.aversion import (
    NO_MARKET_IN_RISK,
    risk_premium_table,
    risk_weight_table,
    scenario_profit_table,
)
from nashgrid.market.results.caps import cap_table
from nashgrid.market.results.notes import assumptions, some
from nashgrid.market.results.outcome import Outcome
from nashgrid.market.results.products import (
    capacity_table,
    investment_table,
    line_flows,
    markets_of,
    shadow_price_table,
    sold,
)
from nashgrid.market.results.risk import (
    MEASURES,
    ONE_SCENARIO,
    find_measure,
    headline_prices,
    place,
)
from nashgrid.market.results.sampling import outage_figures
from nashgrid.market.results.uncertainty import Ranged, range_summary


@dataclass(frozen=True, eq=False, repr=False)
class Result(Outcome, Ranged):
    """An equilibrium, or the best point found if `converged` is false.

    Each table is built afresh when it is asked for, so changing one changes nothing else.
    """

    case: Setup

    screens: ClassVar[Any]
    """A study that solves again, and so lies above this file. `nashgrid.market` attaches it."""

    def __repr__(self) -> str:
        peak = headline_prices(self.case, self.price).max()
        state = "converged" if self.converged else "NOT CONVERGED"
        return (
            f"<Result of {self.case.name!r}: {state} after {self.iterations} iterations of"
            f" {self.method}, Nash gap {self.nash_gap:.1e}, peak price {peak:,.2f}>"
        )

    @property
    def prices(self) -> pd.DataFrame:
        """scenario, step, node, price, and the MW of consumption and unserved load."""
        values = {"price": self.price, "consumption": self.consumption, "unserved": self.unserved}
        by_node = {column: list(array.swapaxes(0, 1)) for column, array in values.items()}
        return self._by_step({"node": list(self.case.nodes)}, by_node)

    @property
    def dispatch(self) -> pd.DataFrame:
        """scenario, step, firm, node, mw: the net injection. A line has a row at each end."""
        ends = [(name, node) for name, firm in self.outcomes.items() for node in firm.injections]
        return self._by_step(
            {"firm": [name for name, _ in ends], "node": [node for _, node in ends]},
            {"mw": [self.outcomes[name].injections[node] for name, node in ends]},
        )

    @property
    def storage(self) -> pd.DataFrame:
        """scenario, step, firm, charge and discharge in MW, and level in MWh at the step's end."""
        stores = {name: f.schedule for name, f in self.outcomes.items() if f.role == "storage"}
        blank = np.full_like(self.price[:, 0], np.nan)
        values = {
            variable: [schedule.get(variable, blank) for schedule in stores.values()]
            for variable in ("charge", "discharge", "level")
        }
        return self._by_step({"firm": list(stores)}, values)

    @property
    def schedules(self) -> pd.DataFrame:
        """scenario, step, firm, variable, value: all that every firm decides."""
        pairs = [(name, key) for name, firm in self.outcomes.items() for key in firm.schedule]
        return self._by_step(
            {"firm": [name for name, _ in pairs], "variable": [key for _, key in pairs]},
            {"value": [self.outcomes[name].schedule[key] for name, key in pairs]},
        )

    @property
    def lines(self) -> pd.DataFrame:
        """scenario, step, line, its flow in MW where it is sent, and its limit's shadow_price."""
        flows, blank = line_flows(self), np.full_like(self.price[:, 0], np.nan)
        prices = [self.outcomes[name].congestion for name in flows]
        shadow = [blank if price is None else price for price in prices]
        values = {"flow": list(flows.values()), "shadow_price": shadow}
        return self._by_step({"line": list(flows)}, values)

    @property
    def shadow_prices(self) -> pd.DataFrame:
        """scenario, step, firm, limit, price: the profit from one more unit of a named limit."""
        return shadow_price_table(self.case, self)

    @property
    def investment(self) -> pd.DataFrame:
        """firm, the key that it adds to, what is built, and its annual_cost."""
        return investment_table(self)

    @property
    def reserves(self) -> pd.DataFrame:
        """scenario, step, market, its price per MW and hour, and the mw that are held."""
        names = markets_of(self.case, capacity=False)
        values = {
            "price": [self.market_price[n] for n in names],
            "mw": [sold(self, n) for n in names],
        }
        return self._by_step({"market": names}, values)

    @property
    def capacity_markets(self) -> pd.DataFrame:
        """market, its price per MW and year, and the mw that are sold."""
        return capacity_table(self.case, self)

    @property
    def caps(self) -> pd.DataFrame:
        """scenario, cap, its amount over the horizon, and its permit price or its tax."""
        return cap_table(self.case, self)

    @property
    def risk_weights(self) -> pd.DataFrame:
        """owner, scenario, its probability, and the weight by which an averse owner acts."""
        return risk_weight_table(self.case, self)

    @property
    def scenario_profits(self) -> pd.DataFrame:
        """As `risk_weights`, with the owner's profit over the horizon, its contracts included."""
        return scenario_profit_table(self.case, self)

    @property
    def risk_premiums(self) -> pd.DataFrame:
        """owner, its expected_profit and cvar, and the premium that it asks for bearing risk."""
        return risk_premium_table(self.case, self)

    @property
    def firms(self) -> pd.DataFrame:
        """firm, its expected revenue, cost and profit, and its owner's gain from deviating."""
        return firm_accounts(self.case, self)

    @property
    def owners(self) -> pd.DataFrame:
        """owner, and the sums over its firms."""
        sums = dict.fromkeys(("revenue", "cost", "profit"), "sum")
        how = {**sums, "gain": "max", "optimum": "first", "mwh": "sum", "firm": "count"}
        if self.case.caps:
            how["permit_payments"] = "sum"
        table = self.firms.groupby("owner", sort=False, as_index=False).agg(how)
        return table.rename(columns={"firm": "firms"})

    @property
    def nodes(self) -> pd.DataFrame:
        """node, its expected mean price, each risk measure and its consumers' accounts."""
        means = self.case.probabilities @ self.price.mean(2)
        prices = {"node": list(self.case.nodes), "mean_price": means}
        for name in MEASURES:
            cells = find_measure(self.case, name, self.case.nodes).cells(self.price)
            prices[name] = cells.reshape(len(cells), -1).max(1)
        return pd.DataFrame(prices).merge(node_accounts(self.case, self), on="node")

    @property
    def convergence(self) -> pd.DataFrame:
        """scenario, iteration, change, the Nash gap where it was measured, and the method."""
        tables = [
            pd.DataFrame(
                {
                    "scenario": scenario,
                    "iteration": np.arange(1, len(path.change)),
                    "change": path.change[1:],
                    "gap": path.gap[1:],
                    "method": list(path.method[1:]),
                }
            )
            for scenario, path in self.trajectories.items()
        ]
        return pd.concat(tables, ignore_index=True)

    @property
    def accounts(self) -> pd.DataFrame:
        """item, value, unit: who gains and who pays."""
        rows = [
            (item, value, UNITS.get(item, "$")) for item, value in totals(self.case, self).items()
        ]
        return pd.DataFrame(rows, columns=["item", "value", "unit"])

    @property
    def risk(self) -> pd.DataFrame:
        """measure, value, unit, label, and the node and step where it is worst."""
        rows = []
        for name in MEASURES:
            measure = find_measure(self.case, name)
            cells = measure.cells(self.price)
            row = {"measure": name, "value": cells.max(), "unit": measure.unit}
            where = place(self.case, cells.shape, int(cells.argmax()), measure.nodes)
            rows.append({**row, "label": measure.label, **where})
        return pd.DataFrame(rows).astype({"step": "Int64"})

    @property
    def optimum(self) -> str:
        """Whether every optimising player's optimum is proven "global", or some only "local"."""
        return "local" if self._owners_with("local") else "global"

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know, short of a warning."""
        notes = []
        if local := self._owners_with("local"):
            notes.append(f"The optimum is only proven local, not global, for {some(local)}.")
        if rules := self._owners_with("rule"):
            notes.append(f"A rule, not an optimum, sets the schedule of {some(rules)}.")
        notes += assumptions(self.case, self)
        if self.case.averse:
            notes.append(NO_MARKET_IN_RISK)
        if len(self.case.scenarios) == 1:
            notes.append(ONE_SCENARIO)
        return tuple(notes)

    @property
    def summary(self) -> dict[str, Any]:
        """The headline figures, ready for JSON."""
        risk = {name: find_measure(self.case, name)(self.price) for name in MEASURES}
        price = headline_prices(self.case, self.price)
        summary = {
            "case": self.case.name,
            "converged": self.converged,
            "diagnosis": self.diagnosis or None,
            "method": self.method,
            "responses": self.responses,
            "iterations": self.iterations,
            "nash_gap": self.nash_gap,
            "optimum": self.optimum,
            "max_price_std": risk["std"],
            "peak_price": risk["peak"],
            "mean_price": (self.case.probabilities @ price.mean(2)).mean(),
            **outage_figures(self.case, self, price),
            "solve_seconds": self.solve_seconds,
            "risk": risk,
            "accounts": totals(self.case, self),
            "warnings": self.warnings,
            "notes": self.notes,
            **range_summary(self),
        }
        return {key: plain(value) for key, value in summary.items()}

    def _owners_with(self, optimum: str) -> list[str]:
        firms = self.outcomes.values()
        return list(dict.fromkeys(firm.owner for firm in firms if firm.optimum == optimum))

    def _by_step(
        self, labels: Mapping[str, Sequence[str]], values: Mapping[str, Sequence[Array]]
    ) -> pd.DataFrame:
        """A long table, from arrays of (scenarios, steps) and the labels that tell them apart."""
        case, count = self.case, len(next(iter(labels.values())))
        scenario, step, item = np.indices((len(case.scenarios), case.steps, count)).reshape(3, -1)
        table = {"scenario": pd.Index(list(case.scenarios)).take(scenario), "step": step}
        table |= {column: pd.Index(names, dtype=str).take(item) for column, names in labels.items()}
        for column, arrays in values.items():
            table[column] = np.stack(arrays, axis=-1).ravel() if count else np.empty(0)
        if case.times:
            table["time"] = pd.Index(case.times).take(step)
        return pd.DataFrame(table)


def plain(value: Any) -> Any:
    """The same in JSON's own types, with None for a number that is missing or infinite."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    missing = value is pd.NA or (isinstance(value, float) and not math.isfinite(value))
    return None if missing else value
