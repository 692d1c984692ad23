"""What the terminal, the plots and the report all call things."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nashgrid.market.analysis.markup import is_strategic
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.result import Result, plain
from nashgrid.market.results.uncertainty import amount
from nashgrid.market.sizing.economics import money
from nashgrid.market.sizing.mix import listed as listed
from nashgrid.market.sizing.result import Sizing
from nashgrid.text.headlines import at, headlines
from nashgrid.text.terminal import counted

REPORT = "report.html"
HEADLINES = {
    "mean_price": "mean price",
    "peak_price": "peak price",
    "max_price_std": "largest standard deviation",
}
"""The main figures of a summary, all in $/MWh."""
POINT_HEADS = {
    "total_storage": "storage, MWh",
    "annual_cost": "its cost, $ a year",
    **HEADLINES,
    "max_price_std": "largest std",
    "welfare_change": "welfare change, $",
}
"""The main figures of a sweep's points, as narrow headings."""
ANNUAL = {
    "annual_cost": "cost",
    "market_revenue": "market revenue",
    "support_needed": "support needed",
    "consumer_gain": "consumers' gain",
}
"""A year's figures for storage that has costs."""
MOST_PLACES = 3
_KINDS = {
    "capacity_price": ("price of {}", "$/MW-year"),
    "capacity_mw": ("{} sold", "MW"),
    "reserve_price": ("price of {}", "$/MW/h"),
    "reserve_mw": ("{} held", "MW"),
    "shadow_price": ("shadow price of {}", "$/MWh"),
}
_ACCOUNTS = {
    "consumer_payments": "consumers pay",
    "firm_revenue": "firms' revenue",
    "firm_cost": "firms' costs",
    "firm_profit": "firms' profit",
    "reserve_payments": "paid for reserves",
    "capacity_payments": "paid for capacity",
    "investment_cost": "cost of investment",
    "permit_payments": "paid for permits and taxes",
}


def account(item: str) -> str:
    return _ACCOUNTS.get(item, item.replace("_", " "))


def built_unit(key: str) -> str:
    """Of a key that a firm invests in. That of a user's own key is not known."""
    return {"capacity": "MW", "power": "MW", "energy": "MWh"}.get(key, "")


def column_words(column: str) -> tuple[str, str] | None:
    """The title and unit of a sweep's column that is about one firm, line or market."""
    kind, _, name = column.partition(".")
    if kind == "built":
        firm, _, key = name.rpartition(".")
        return f"{firm} builds", built_unit(key)
    return (_KINDS[kind][0].format(name), _KINDS[kind][1]) if name and kind in _KINDS else None


def point_heads(table: pd.DataFrame, most: int) -> dict[str, str]:
    """A heading for each of a sweep's main columns, and for at `most` so many more."""
    heads = {name: head for name, head in POINT_HEADS.items() if name in table}
    for name in main_columns(table)[:most]:
        heads[name] = ", ".join(filter(None, column_words(name) or [name]))
    return heads


def main_columns(table: pd.DataFrame) -> list[str]:
    """What is built, and the prices of capacity and reserves, unless they are zero throughout."""
    numbers = table.select_dtypes("number")
    return [
        name
        for kind in ("built.", "capacity_price.", "reserve_price.")
        for name in numbers
        if name.startswith(kind) and (numbers[name].abs() > 1e-3).any()
    ]


def price_level(result: Result, nodes: Sequence[str] = ()) -> str:
    mean, peak = headlines(result, nodes)[:2]
    return (
        f"the {mean.label} is {rounded(mean.value)} $/MWh,"
        f" and the peak {rounded(peak.value)} $/MWh{at(peak.node)}"
    )


def about_outages(result: Result) -> list[str]:
    """What firms could not foresee: any rolling horizon, and what sampled outages cost."""
    if result.case.outages is None:
        return _about_rolling(result)
    summary, samples = result.summary, counted(result.case.outages.samples, "sample")
    text = f"With outages, load is lost for {rounded(summary['loss_of_load_hours'])} hours"
    text += f" in {horizon(result)}, as a mean over {samples}."
    if (error := summary["mean_price_standard_error"]) is not None:
        text += f" They leave a standard error of {rounded(error, 2)} $/MWh in the mean price."
    return [*_about_rolling(result), text]


def _about_rolling(result: Result) -> list[str]:
    if (rolling := result.case.rolling) is None:
        return []
    window, keep = (duration(n * result.case.step_hours) for n in (rolling.window, rolling.keep))
    rest = "forecasts" if any(rolling.forecasts) else "the true inputs, having no `forecast`"
    text = f"On a rolling horizon, firms look {window} ahead and decide {keep} at a time."
    return [f"{text} Beyond that they go by {rest}."]


def moved(dollars: float) -> str:
    """A change in money, as what follows "would"."""
    if abs(dollars) < 0.005:
        return "not change"
    return f"{'rise' if dollars > 0 else 'fall'} by {amount(abs(dollars), '$')}"


def effort(result: Result) -> str:
    method = result.method.replace("newton", "Newton's method").replace("+", " and ")
    seconds = rounded(max(result.solve_seconds, 0.01), 2)
    if rolling := result.case.rolling:
        windows = counted(-(-result.case.steps // rolling.keep), "window")
        return f"1 plan and {windows} in {seconds} s"
    return f"{counted(result.iterations, 'round')} of {method} in {seconds} s"


def duration(hours: float) -> str:
    count, unit = (hours / 24, "day") if hours >= 24 and hours % 24 == 0 else (hours, "hour")
    return f"{count:,.5g} {unit}{'' if count == 1 else 's'}"


def horizon(result: Result) -> str:
    return duration(result.case.steps * result.case.step_hours)


def as_given(value: object) -> str:
    """A varied value, with none of its digits rounded away."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def about_the_markup(result: Result, markup: pd.DataFrame | None) -> list[str]:
    """Why the mark-up may be less than a reader expects."""
    if markup is None:
        return []
    contracted = any(np.any(firm.key("contract")) for firm in result.case.firms.values())
    text = (
        "The mark-up is negative: an owner that has sold more forward than it makes gains from"
        " a lower price."
    )
    below = [text] if contracted and markup.markup.mean() < -0.005 else []
    return [*below, *about_the_benchmark(result)]


def about_the_benchmark(result: Result) -> list[str]:
    """A sentence, if more than the firms' offers would differ were they all price-takers."""
    case = result.case
    differs = {
        "has its own permit price": any(cap.bound is not None for cap in case.caps.values()),
        "builds its own plant": any(firm.key("invests") for firm in case.firms.values()),
        "weighs its own risks": bool(case.averse),
    }
    if not (is_strategic(result) and any(differs.values())):
        return []
    ways = listed([way for way, holds in differs.items() if holds])
    return [
        f"The price-taking market behind the mark-up and the Lerner index {ways}, so they can be"
        " small or negative even where firms use market power."
    ]


def about_the_cap(sizing: Sizing) -> str:
    text = f"The cap on the {sizing.label} is {rounded(sizing.cap)} {sizing.unit}".strip()
    if sizing.uncertainty and sizing.uncertainty.confidence:  # it binds in a draw, and not here
        return f"{text} as the case is written, where the design leaves {rounded(sizing.reached)}."
    places = _places(sizing.binding)
    text += "." if sizing.label.endswith(places) else f", and binds {places}."
    saving = (sizing.marginal_storage or 0) * abs(sizing.cap) / 100
    if 0 < saving < sizing.total_storage:
        text += f"\nA cap 1% higher would save about {rounded(saving, 2)} MWh."
    saving = (sizing.marginal_cost or 0) * abs(sizing.cap) / 100
    if 0 < saving < (sizing.annual_cost or 0):
        text += f"\nA cap 1% higher would save about {money(float(f'{saving:.2g}'))} a year."
    return text


def _places(binding: pd.DataFrame) -> str:
    """The worst few, as: at SA in steps 16, 17 and 18."""
    steps_at: dict[str | None, list[str]] = {}
    for row in plain(binding.head(MOST_PLACES).sort_values("step").to_dict("records")):
        steps = steps_at.setdefault(row["node"], [])
        if row["step"] is not None:
            steps.append(f"{row['step']:.0f}" + (f" ({row['time']})" if row.get("time") else ""))
    parts = [
        (f"at {node} " if node is not None else "")
        + (f"in {'steps' if len(steps) > 1 else 'step'} {listed(steps)}" if steps else "")
        for node, steps in steps_at.items()
    ]
    if (rest := len(binding) - MOST_PLACES) > 0:
        parts.append(f"in {counted(rest, 'more place')}")
    return listed([part.strip() for part in parts])
