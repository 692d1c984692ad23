"""The result of sizing storage."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.market.analysis.compare import compare_results
from nashgrid.market.results.accounts import changes
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.result import Result, plain
from nashgrid.market.results.risk import ONE_SCENARIO
from nashgrid.market.results.uncertainty import Ranged, range_summary
from nashgrid.market.sizing.economics import Economics, basis, horizons_a_year, money, size_in_words
from nashgrid.market.sizing.mix import (
    COLUMNS,
    alone_in_words,
    gain_table,
    gains_in_words,
    mix_in_words,
)


@dataclass(frozen=True, eq=False, repr=False)
class Sizing(Ranged):
    """The least storage, or the cheapest mix, that meets a cap on risk.

    If it is not `feasible`, this is the nearest miss.
    """

    feasible: bool
    storage: Mapping[str, float]
    """Each candidate's MWh."""
    measure: str
    label: str
    """The measure in words."""
    unit: str
    cap: float
    initial: float
    """The measure with every candidate at 0."""
    reached: float
    """The measure with `storage`."""
    marginal_storage: float | None
    """The MWh saved if the cap is one unit higher, where that is known."""
    binding: pd.DataFrame
    """node, step, value: where the cap binds or, if it is missed, where by most. Worst first."""
    steps: pd.DataFrame
    """One row an equilibrium: evaluation, each candidate's MWh, total_storage, value, converged."""
    notes: tuple[str, ...]
    before: Result
    """The equilibrium with every candidate at 0."""
    result: Result
    """The equilibrium with `storage`, or the solve that did not converge."""
    warnings: tuple[str, ...] = ()
    power: Mapping[str, float] = field(default_factory=dict)
    """Each candidate's MW. This and the rest are known only where candidates have costs."""
    annual_cost: float | None = None
    marginal_cost: float | None = None
    """The money a year saved if the cap is one unit higher, where that is known."""
    built_alone: Mapping[str, float] | None = None
    crowded_out: Mapping[str, float] | None = None
    nodes: tuple[str, ...] = ()
    """Where the cap applies, if not everywhere."""
    levels: Mapping[str, float] = field(default_factory=dict)
    """All that was chosen: MWh by candidate, MW by "NAME.power", and each lever's level."""
    levers: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=COLUMNS))
    """lever, level, annual_cost, and what it would take alone. Empty if the case has no levers."""

    def __repr__(self) -> str:
        return f"<Sizing of {self.result.case.name!r}: {self.answer}>"

    @property
    def converged(self) -> bool:
        """False if the search stopped at capacities for which it found no equilibrium."""
        return self.result.converged

    @property
    def has_levers(self) -> bool:
        return bool(self.result.case.levers)

    @property
    def acts(self) -> bool:
        """Whether anything is built, or any lever is pulled."""
        return bool(self.total_storage or any(self.levels.values()))

    @property
    def means(self) -> str:
        """What the operator acts with, in a word."""
        return "levers" if self.has_levers else "storage"

    @property
    def total_storage(self) -> float:
        return round(sum(self.storage.values(), 0.0), 12)

    @property
    def total_power(self) -> float:
        return round(sum(self.power.values()), 9)

    @property
    def evaluations(self) -> int:
        """The number of equilibria solved."""
        return len(self.steps)

    @property
    def answer(self) -> str:
        """The outcome in words."""
        return " ".join(filter(None, (self.headline, self.business_case)))

    @property
    def business_case(self) -> str:
        """A year's money in words, with what it rests on. Empty if nothing is done."""
        if self.acts and len(gains := self.gains):
            alone = alone_in_words(self.levers) if self.feasible else ()
            return " ".join((*alone, *gains_in_words(gains), self.basis)).strip()
        if not (self.total_storage and (economics := self.economics)):
            return ""
        return " ".join((*economics.sentences(), self.basis)).strip()

    @property
    def basis(self) -> str:
        """A caution, if the annual figures rest on a few hours."""
        built = [name for name, mwh in self.storage.items() if mwh]
        return basis(self.result, built) if self.acts and self.annual_cost is not None else ""

    @property
    def economics(self) -> Economics | None:
        """A year's accounts of the storage, if it has costs. With levers, see `gains`."""
        if self.annual_cost is None or not self.converged or self.has_levers:
            return None
        times = horizons_a_year(self.result.case)
        revenue = times * float(self.stores.profit.sum())
        gain = times * float(self.accounts.set_index("item").change["consumer_surplus"])
        support = max(self.annual_cost - revenue, 0.0)
        return Economics(
            self.annual_cost, revenue, support, gain, self.built_alone, self.crowded_out
        )

    @property
    def gains(self) -> pd.DataFrame:
        """kind, name, change: what levers bring each node's consumers and each owner in a year."""
        if not (self.has_levers and self.converged):
            return pd.DataFrame(columns=["kind", "name", "change"])
        return gain_table(self._compared, self.result, self.annual_cost or 0.0)

    @property
    def size_in_words(self) -> str:
        """What was chosen."""
        if self.has_levers:
            return mix_in_words(self.levers)
        if self.annual_cost is not None:
            return size_in_words(self.total_power, self.total_storage, up=True)
        return f"{rounded(self.total_storage, up=True)} MWh"

    @property
    def headline(self) -> str:
        """The size and its effect in a sentence, after any range."""
        if (found := self.uncertainty) is None:
            return self._as_written()
        if found.confidence is None:
            return f"{found.answer} The rest is for the case as written. {self._as_written()}"
        aim = f"the cap on the {self.label} in {100 * found.confidence:g}% of the draws"
        size = self.size_in_words + ("" if self.has_levers else " of storage")
        if self.annual_cost is not None:
            size += f", at {money(self.annual_cost)} a year"
        if not self.feasible:
            return f"Nothing was found to meet {aim}. The nearest is {size}. {found.answer}"
        if not self.acts:
            return f"The market as it stands meets {aim}. {found.answer}"
        return f"To meet {aim} takes {size}. {found.answer}"

    def _as_written(self) -> str:
        size, label = self.size_in_words, self.label
        cap, reached = (f"{rounded(x)} {self.unit}".strip() for x in (self.cap, self.reached))
        if not self.converged:
            return f"The search stopped at {size} with no equilibrium. {self.result.diagnosis}"
        if not self.feasible:
            return (
                f"No {'mix' if self.has_levers else 'capacity'} was found that brings the {label}"
                f" down to {cap}. The lowest reached is {reached}, with {size}"
                f"{self._worst_place()}."
            )
        needless = f"No {'lever' if self.has_levers else 'storage'} is needed: the {label} is"
        if not self.acts and self.reached > self.cap:
            return f"{needless} within rounding of the cap, {cap}."
        if not self.acts:
            return f"{needless} {reached}, within the cap of {cap}."
        bill = "" if self.annual_cost is None else f", at {money(self.annual_cost)} a year,"
        if self.has_levers:
            return f"The cheapest mix{bill} is {size}. It cuts the {label} {self._fall()}."
        return f"{size} of storage{bill} cuts the {label} {self._fall()}."

    @property
    def stores(self) -> pd.DataFrame:
        """firm, node, energy, and the profit that the storage adds over the horizon, also per MWh.

        With costs, also `power` and `hours`.
        """
        names, energy = list(self.storage), np.array(list(self.storage.values()), float)
        profit = self.firms.set_index("firm").change[names].to_numpy()
        table = pd.DataFrame(
            {
                "firm": names,
                "node": [self.result.case.firms[name].values.get("node") for name in names],
                "energy": energy,
                "profit": profit,
                "profit_per_mwh": profit / np.where(energy > 0, energy, np.nan),
            }
        )
        if self.power:
            table["power"] = table.firm.map(self.power)
            table["hours"] = table.energy / table.power.where(table.power > 0)
        return table

    @property
    def accounts(self) -> pd.DataFrame:
        """item, before, after, change, unit: what the storage does to the accounts."""
        table = changes(self.result.case, self.before, self.result)
        if self.has_levers:  # which may have moved demand
            exact = self._compared.query("table == 'headline'")
            table["change"] = table["item"].map(exact.set_index("item").change)
        return table

    @property
    def firms(self) -> pd.DataFrame:
        """firm, owner, and its expected profit: before, after, change."""
        before, after = self.before.firms, self.result.firms
        table = after[["firm", "owner"]].assign(before=before.profit, after=after.profit)
        return table.assign(change=table.after - table.before)

    @property
    def owners(self) -> pd.DataFrame:
        """owner, and its expected profit: before, after, change."""
        return self.firms.drop(columns="firm").groupby("owner", sort=False).sum().reset_index()

    @property
    def summary(self) -> dict[str, Any]:
        """The final equilibrium's summary and the sizing's own figures, ready for JSON."""
        stores, before = self.stores, self.before.summary
        sizing = {
            "feasible": self.feasible,
            "answer": self.answer,
            "storage": self.storage,
            "total_storage": self.total_storage,
            "storage_by_node": stores.groupby("node", sort=False).energy.sum().to_dict(),
            "evaluations": self.evaluations,
            "measure": self.measure,
            "cap": self.cap,
            "initial": self.initial,
            "reached": self.reached,
            "binding": self.binding.to_dict("records"),
            "marginal_storage": self.marginal_storage,
            "profit_per_mwh": stores.set_index("firm").profit_per_mwh.to_dict(),
            "before": {key: before[key] for key in ("max_price_std", "peak_price", "mean_price")},
            "account_changes": self.accounts.set_index("item").change.to_dict(),
            # Whoever sized a case with one scenario has chosen another measure already.
            "notes": [note for note in self.notes + self.result.notes if note != ONE_SCENARIO],
            "warnings": self.warnings + self.result.warnings,
            **range_summary(self),
        }
        if self.annual_cost is not None:
            sizing |= {"power": self.power, "total_power": self.total_power}
            sizing |= {"annual_cost": self.annual_cost, "marginal_cost": self.marginal_cost}
        if economics := self.economics:
            sizing |= asdict(economics)
        if self.has_levers:
            sizing["levers"] = {name: self.levels[name] for name in self.result.case.levers}
        if len(gains := self.gains):
            net = gains.change.iloc[-1]
            sizing["consumer_gain"] = gains.change[gains.kind == "node"].sum(skipna=False)
            sizing |= {"welfare_gain": net + self.annual_cost, "net_gain": net}
        return self.result.summary | {key: plain(value) for key, value in sizing.items()}

    @cached_property
    def _compared(self) -> pd.DataFrame:
        return compare_results(self.before, self.result)

    def _fall(self) -> str:
        """From what to what. A variance is told by its root, which is in the units of price."""
        ends, unit, joint = np.array([self.initial, self.reached]), self.unit, ","
        if unit.endswith("²"):
            ends, unit, joint = np.sqrt(ends), unit.strip("()²"), ", and its standard deviation"
        span = f"from {rounded(ends[0])} to {rounded(ends[1])} {unit}".strip()
        if not 0 <= self.reached < self.initial < np.inf:
            return span
        return f"by {percent_cut(self.initial, self.reached)}{joint} {span}"

    def _worst_place(self) -> str:
        worst = plain(self.binding.to_dict("records")[0])
        node = f", at node {worst['node']}" if worst["node"] is not None else ""
        step = f" in step {worst['step']}" if worst["step"] is not None else ""
        return node + step + (f" ({worst['time']})" if worst.get("time") else "")


class TargetNotMet(RuntimeError):
    """No capacity meets the cap. `sizing` holds the nearest miss, marked as such."""

    def __init__(self, sizing: Sizing) -> None:
        super().__init__(sizing)
        self.sizing = sizing

    def __str__(self) -> str:
        return " ".join((self.sizing.answer, *self.sizing.notes))


def percent_cut(before: float, after: float) -> str:
    """To a tenth of a percent, or as much finer as it takes to tell it from none and from all."""
    cut = 100 * (1 - after / before)
    digits = next((n for n in range(1, 7) if 0 < round(cut, n) < 100), 1)
    return f"{round(cut, digits):.10g}%"
