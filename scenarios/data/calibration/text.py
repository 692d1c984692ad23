"""The case file that calibration writes, with comments for whoever edits it."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from nashgrid.scenarios.case.document import Document, copied, to_toml

NODES = (
    "Each node's demand curve passes through the observed price at the observed load, step by"
    " step. `elasticity` is an assumption, and results depend on it: try others. To count"
    " shortage as unserved load, give a node the market's `price_cap`."
)
FIRMS = (
    "`conduct` runs from 0 (price-taking) to 1 (Cournot), which is what a plant with none plays."
    " `nashgrid backtest` fits and tests it. Firms with one `owner` act as one."
)
BIDS = (
    "`prices` are those at which the auction would have cleared, had a newcomer sold the `shifts`"
    " in MW, or bought them where they are negative. A strategic firm expects the mean slope over"
    " `arc` MW each way.",
    "The bids already hold every plant of the market, so these firms are newcomers. `nashgrid size`"
    " finds the battery's `energy` in MWh, or give it one yourself. It runs for two hours.",
)
EXAMPLES = (
    "There are no firms yet. Remove the # from the example and edit it, add a table for each"
    " plant, or calibrate again with --fleet."
)


def case_text(
    document: Document,
    examples: Mapping[str, Mapping[str, Any]],
    notes: Sequence[str],
    warnings: Sequence[str],
    comments: tuple[str, str] = (NODES, FIRMS),
) -> str:
    """`comments` stand above the nodes and the firms."""
    return "\n\n".join(_blocks(copied(document), examples, notes, warnings, comments)) + "\n"


def _blocks(
    document: Document,
    examples: Mapping[str, Mapping[str, Any]],
    notes: Sequence[str],
    warnings: Sequence[str],
    comments: tuple[str, str],
) -> Iterator[str]:
    yield _comment("Written by `nashgrid calibrate`. Power is in MW, and prices are per MWh.")
    for title, items in (("How the files were read:", notes), ("Warnings:", warnings)):
        if items:
            yield "\n".join([_comment(title), *(_comment(item, "- ") for item in items)])
    top = {key: document[key] for key in ("format", "name", "step_hours")}
    yield f'{_toml(top)}\nseries = "{document["series"]}"'
    if "scenarios" in document:
        yield _toml({"scenarios": document["scenarios"]})
    yield f"{_comment(comments[0])}\n{_toml({'nodes': document['nodes']})}"
    if "fuels" in document:
        yield _toml({"fuels": document["fuels"]})
    if document["firms"]:
        yield f"{_comment(comments[1])}\n{_toml({'firms': document['firms']})}"
    else:
        yield _comment(EXAMPLES)
        yield textwrap.indent(_toml({"firms": examples}), "# ")


def _toml(part: Document) -> str:
    return to_toml({"nodes": {}, "firms": {}} | part).strip()


def _comment(text: str, bullet: str = "") -> str:
    """Names from the user's files cannot end the comment, whatever they hold."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(
        printable,
        100,
        initial_indent=f"# {bullet}",
        subsequent_indent="# " + " " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )
