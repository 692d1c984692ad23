"""The report of a backtest."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from nashgrid.market.results.digits import rounded
from nashgrid.plots import backtests
from nashgrid.report.blocks import Block, Bullets, Fold, Gallery, Table, first_few
from nashgrid.report.page import FIGURES, write_page
from nashgrid.scenarios.paths import at_home
from nashgrid.scenarios.runtime.saving.output import check_folder, staged
from nashgrid.scenarios.studies.backtesting import scores
from nashgrid.scenarios.studies.backtesting.result import LABELS, Backtest
from nashgrid.text import backtest_answers as answers
from nashgrid.text.terminal import counted
from nashgrid.text.words import REPORT

OBJECTIVES = {
    "mae": "the mean absolute error",
    "spread": "the errors in each step's price, the duration curve, daily spread and cap payout",
}


def write_backtest_report(test: Backtest, folder: str | PathLike[str]) -> Path:
    """Write report.html in the folder and its figures in figures/, and return the report's path."""
    check_folder(folder, [REPORT], test.case.inputs)
    with staged(folder, test.case.inputs, keep=True) as stage:
        gallery = Gallery(stage / FIGURES)
        warnings: list[Block] = []
        if said := (*test.case.caveats, *test.warnings):
            warnings.append(Bullets(said, "warnings"))
        if test.notes:
            warnings.append(Bullets(test.notes))
        write_page(
            stage,
            name=f"Backtest of {test.case.name}",
            about=answers.periods(test),
            verdict="" if test.converged else "Not converged",
            answer=f"{answers.accuracy(test)} {answers.volatility(test)}",
            tiles=list(_tiles(test)),
            warnings=counted(len(test.warnings), "warning") if test.warnings else "",
            sections={
                "Volatility": list(_volatility(test, gallery)),
                "Response": list(_response(test)),
                "Prices": list(_prices(test, gallery)),
                "Rivals": list(_rivals(test)),
                "Fit": list(_fit(test)),
                "Warnings": warnings or ["There are no warnings."],
            },
        )
    return at_home(folder) / REPORT


def _tiles(test: Backtest) -> Iterator[tuple[str, str, str, str]]:
    """Means over the nodes."""
    for key in ("mae", "mean", "daily_spread", "cap_payout"):
        means, other = answers.by_model(test, key).mean(), "naive" if key == "mae" else "observed"
        yield (
            scores.FIGURES[key],
            rounded(means["fitted"]),
            "$/MWh",
            f"{rounded(means[other])} {other}",
        )


def _volatility(test: Backtest, gallery: Gallery) -> Iterator[Block]:
    yield Table.of("The scored period, by node", answers.side_by_side(test))
    yield (
        f"The daily spread is the dearest {scores.HOURS} hours less the cheapest. The cap pays what"
        f" the price exceeds {test.rules.strike:g} by. The battery holds {scores.HOURS} hours,"
        f" returns {scores.ROUND_TRIP:.0%} of what it buys, and takes and foresees the price."
    )
    certainty = Table.of("90% intervals, from resampled days", answers.intervals(test))
    yield Fold("How sure these are", [certainty])
    drawn = backtests.backtest(test, show="volatility")
    yield gallery.add("volatility", drawn.axes[0], f"The scored period.{_some(test)}")


def _response(test: Backtest) -> Iterator[Block]:
    caption, columns = answers.response(test)
    if not columns:
        yield "The response to load cannot be measured: no node's load varies by itself."
        return
    yield (
        "A store moves prices as a change in load does. So where the fitted slope is steeper than"
        " the observed one, the model credits storage with too much. Residual load is load less"
        " wind and solar, and the usual level for each month and time of day is taken out."
    )
    yield Table.of(caption, columns)


def _prices(test: Backtest, gallery: Gallery) -> Iterator[Block]:
    caption = (
        f"Both periods. The naive forecast is the fitted period's mean by time of day.{_some(test)}"
    )
    yield gallery.add("prices", backtests.backtest(test).axes[0], caption)


def _rivals(test: Backtest) -> Iterator[Block]:
    yield (
        "Price-taking and Cournot are the fitted case at conduct 0 and 1, with no new fit."
        " All figures are for the scored period."
    )
    tables = []
    for key in ("mae", *(key for key in scores.FIGURES if key != "mae")):
        table = answers.by_model(test, key) * (100 if key == "below_zero" else 1)
        if key in ("mae", "correlation"):
            table = table.drop(columns="observed")
        columns = {"node": table.index} | {LABELS[model]: own for model, own in table.items()}
        caption = scores.FIGURES[key].capitalize()
        tables.append(Table.of(f"{caption}, %" if key == "below_zero" else caption, columns))
    yield tables[0]
    yield Fold("The other figures", tables[1:])


def _fit(test: Backtest) -> Iterator[Block]:
    if test.fitted.empty:
        yield "Nothing was fitted: the case is scored as it was given."
    else:
        yield (
            f"The fit solved {len(test.trials):,} equilibria to lower {OBJECTIVES[test.objective]}."
            " It finds a local best, and saw no scored price."
        )
        yield Table.of("Fitted numbers", answers.numbers(test))
    yield Fold("The other period", [Table.of("By node", answers.side_by_side(test, "fit"))])


def _some(test: Backtest) -> str:
    return first_few(list(test.errors.index), "first nodes", backtests.MAX_NODES)
