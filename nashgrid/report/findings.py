"""The report's sections on what happens in the market."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nashgrid import plots
from nashgrid.agents.ours import is_ours
from nashgrid.market.results.accounts import expected
from nashgrid.market.results.result import Result
from nashgrid.market.sizing.result import Sizing
from nashgrid.plots import operation
from nashgrid.plots.choices import Run, baseline, drawable, nodes_by_unrest, result_of
from nashgrid.plots.pricing import MOST_NODES
from nashgrid.plots.timeline import MOST_STEPS, week_around
from nashgrid.report.blocks import MOST_PANELS, Block, Fold, Gallery, Table, first_few
from nashgrid.text.network_tables import congested, congestion_table
from nashgrid.text.words import about_the_markup, account, horizon

CLOSE_UP = "The steps around the highest price, one by one."
MOST_STUDIED = 3
"""The nodes that get a duration curve and a heat map."""


def prices(run: Run, gallery: Gallery, markup: pd.DataFrame | None) -> Iterator[Block]:
    result, nodes = result_of(run), nodes_by_unrest(run)
    case, some = result.case, first_few(nodes, "most volatile nodes")
    if case.steps > 1:
        dashed = " Dashed lines are the market without what is added." if baseline(run) else ""
        caption = f"Price in each scenario.{dashed}{some}"
        yield gallery.panels("prices", nodes, lambda ax, n: plots.prices(run, ax, node=n), caption)
    if (case.steps == 1 or len(nodes) > 2) and len(nodes) <= MOST_NODES:  # else the map shows it
        name = "prices" if case.steps == 1 else "node_prices"
        yield gallery.add(name, plots.node_prices(run), "Each node's mean price by scenario.")
    if week := _dearest_week(result):
        node = list(case.nodes)[int(np.nan_to_num(result.price).max((0, 2)).argmax())]
        yield gallery.add("prices_week", plots.prices(run, node=node, steps=week), CLOSE_UP)
    nodes, some = nodes[:MOST_STUDIED], first_few(nodes, "most volatile nodes", MOST_STUDIED)
    if case.steps > 96:
        yield gallery.panels(
            "price_duration",
            nodes,
            lambda ax, node: plots.price_duration(run, ax, node=node),
            f"How often each price is reached.{some}",
        )
    if case.steps * case.step_hours >= 14 * 24 and case.step_hours <= 6:
        yield gallery.panels(
            "price_map",
            nodes,
            lambda ax, node: plots.price_map(run, ax, node=node),
            f"Price by day and by time of day.{some}",
        )
    table = result.nodes
    if case.steps > 1 and table["std"].max() > 1e-6 * abs(result.price).max():
        caption = "How far the scenarios' prices differ, at the node where they differ most."
        yield gallery.add("volatility", plots.volatility(run), caption)
    columns = {"node": table.node, "mean": table.mean_price, "peak": table.peak}
    if len(case.scenarios) > 1:
        columns["largest standard deviation"] = table["std"]
    columns["mean of the dearest 5%"] = table.cvar
    if markup is not None:
        by_node = markup.set_index("node").reindex(table.node)
        columns |= {"mean if price-taking": by_node.competitive_price, "mark-up": by_node.markup}
    rows, title = pd.DataFrame({h: list(each) for h, each in columns.items()}), "Prices by node"
    if len(rows) > MOST_NODES:
        rows = rows.sort_values("mean", ascending=False, kind="stable")
        title += ", the dearest first"
    yield Table.of(f"{title}, $/MWh", dict(rows.items()))
    yield from about_the_markup(result, markup)


def dispatch(run: Run, gallery: Gallery) -> Iterator[Block]:
    result = result_of(run)
    many = result.case.steps > 1 or len(result.outcomes) > 100
    by = operation.grouping(result) if many else "firm"
    caption = f"Output by {by}. Any charging, losses and other purchases are below zero."
    yield gallery.add("dispatch", plots.dispatch(run, by=by), caption)
    if week := _dearest_week(result):
        yield gallery.add("dispatch_week", plots.dispatch(run, steps=week), CLOSE_UP)
    firms = result.firms
    ours = [name for name, spec in result.case.firms.items() if is_ours(spec.cls)]
    own = firms[~firms.firm.isin(ours) & ~firms.firm.isin(operation.lines(result))]
    if names := list(own.sort_values("mwh", key=abs, ascending=False, kind="stable").firm):
        caption = f"Firms of types that are not built in.{first_few(names, 'largest')}"
        yield gallery.panels("output", names, lambda ax, f: plots.output(run, ax, firm=f), caption)


def storage(run: Run, gallery: Gallery) -> Iterator[Block]:
    result = result_of(run)
    names = operation.stores(result)
    used = [name for name in names if result.outcomes[name].schedule["level"].max() > 1e-6]
    if not used:
        if names:
            yield "No store holds any energy."
        return
    yield gallery.panels(
        "storage",
        used,
        lambda ax, name: plots.storage(run, ax, firm=name),
        f"Stored energy in each scenario.{first_few(used, 'stores that hold most energy')}",
    )
    if week := _dearest_week(result):
        ax = plots.storage(run, firm=used[0], steps=week)
        yield gallery.add("storage_week", ax, CLOSE_UP)
    firms = [result.outcomes[name] for name in names]
    sold = [sum(expected(result.case, mw.clip(0)) for mw in f.injections.values()) for f in firms]
    yield Table.of(
        f"Stores, expected over {horizon(result)}",
        {
            "store": names,
            "node": [", ".join(firm.injections) for firm in firms],
            "highest level, MWh": [firm.schedule["level"].max() for firm in firms],
            "sold, MWh": sold,
            "profit, $": result.firms.set_index("firm").profit[names],
        },
    )


def lines(run: Run, gallery: Gallery) -> Iterator[Block]:
    result = result_of(run)
    if not (names := operation.lines(result)):
        return
    case, week = result.case, _dearest_week(result)
    flows = {name: operation.flow(result, name) for name in names}
    used = [name for name in names if abs(flows[name]).max() > 1e-6]
    if len(used) > MOST_PANELS:  # the map shows a single step
        first = (*congestion_table(result).line, *used) if case.steps > 1 else ()
        used = list(dict.fromkeys(first))
    if used:
        yield gallery.panels(
            "flows",
            used,
            lambda ax, name: plots.flows(run, ax, line=name),
            "Flow in each scenario. Below zero it runs the other way."
            + first_few(used, "most congested or busiest lines"),
        )
        if week:
            yield gallery.add("flows_week", plots.flows(run, line=used[0], steps=week), CLOSE_UP)
    hours = case.steps * case.step_hours
    full = congested(result)
    ends = [list(result.outcomes[name].injections) for name in names]
    yield Table.of(
        f"Lines, expected over {horizon(result)}",
        {
            "line": names,
            "from": [nodes[0] for nodes in ends],
            "to": [nodes[-1] for nodes in ends],
            "mean flow, MW": [expected(case, mw) / hours for mw in flows.values()],
            "congested, % of time": [100 * expected(case, full[name]) / hours for name in names],
            "congestion rent, $": result.firms.set_index("firm").revenue[names],
        },
    )


def gains(run: Run, gallery: Gallery) -> Iterator[Block]:
    result = result_of(run)
    if not result.converged:
        return
    firms = result.firms
    by_firm = {
        "firm": firms.firm,
        "type": firms.type,
        "owner": firms.owner.where(firms.owner != firms.firm, ""),
        "net output, MWh": firms.mwh,
        "revenue, $": firms.revenue,
        "cost, $": firms.cost,
        **({"of it investment, $": firms.investment_cost} if "investment_cost" in firms else {}),
        "profit, $": firms.profit,
    }
    if isinstance(run, Sizing) and baseline(run):
        caption = f"What consumers and each owner gain or lose by the {run.means}."
        accounts, headers = run.accounts, {"before": "without", "after": f"with {run.means}"}
        headers["change"] = "change"
        by_firm[f"change with {run.means}, $"] = run.firms.change
    else:
        caption = "Revenue at market prices, less running costs and any investment."
        accounts, headers = result.accounts, {"value": "total"}
    yield gallery.add("gains", plots.gains(run), caption)
    # The level of a surplus rests on prices far beyond any that occur: only changes mean much.
    levels = [column for column in headers if column != "change"]
    accounts.loc[accounts["item"].isin(("consumer_surplus", "welfare")), levels] = np.nan
    accounts = accounts[(accounts[list(headers)].abs() > 1e-6).any(axis=1)]
    columns = {"item": [account(item) for item in accounts["item"]]}
    columns |= {header: accounts[column] for column, header in headers.items()}
    title = f"Accounts, expected over {horizon(result)}"
    yield Table.of(title, columns | {"unit": accounts.unit})
    yield Fold("Each firm's accounts", [Table.of(title, by_firm)])


def _dearest_week(result: Result) -> range | None:
    """A window to look at closely, if the horizon is too long to be seen step by step."""
    if result.case.steps <= MOST_STEPS:
        return None
    return week_around(result.case, int(np.nan_to_num(drawable(result.price)).max((0, 1)).argmax()))
