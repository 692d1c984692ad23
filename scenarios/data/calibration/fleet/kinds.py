"""What type of firm a row of a spreadsheet is, by its words and by its numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.history.hints import Log
from nashgrid.scenarios.data.history.languages import in_english
from nashgrid.scenarios.runtime.plugins.loading import BUILT_IN, RESERVED, FirmTypes


def _starting(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})", re.I)


STORE = _starting(
    r"batter|bess|(?<!capture and )(?<!capture & )storage|(?<!heat )pump|bidirectional|flywheel"
    r"|li-?ion|lithium|compressed air|redox|vanadium|liquid air|^(?:ps|ba)$|hydro ps$"
    r"|(?:pspp|phes|phs|psh|psp|[cl]aes|ess|ldes|lfp)(?![a-z])"
    r"|\w*(?:batterie|speicher(?!wasser))|akku|stockage|pompage|almacenamiento|bombeo|accumulo"
)
WATER = _starting(
    "hydro(?!gen)|water|wasser(?!stoff)|laufwasser|run.of.river|ror$|speicherwasser|reservoir"
)
BURNT = _starting("gas|coal|lignite|oil|diesel|nuclear|uranium|bio|[co]cgt|fossil")
STEADY = _starting("geotherm|waste|import|bagasse|wood|peat|steam|thermal|chp|classical|other")
KINDS = {
    "solar": _starting("solar|solair|pv|[pf]h?otovolta|sun$|csp$|sonne"),
    "wind": _starting("(on|off)?(shore)?wind|wnd$|wtg?$|^(on|off)shore$|[eé][oó]li[ce]|vind"),
    "transmission": _starting("interconnector|line$|link$"),
}
VAGUE = re.compile(
    r"((other|non|variable|clean|green|new|renewables?|res|vres?|erneuerbare?|energy|energien|power"
    r"|sources?|intermittent|conventional|thermal|fossil|fuel|generat(or|ion)|plant|unit|unknown"
    r"|misc|mixed|ambient|(low|zero).carbon)[\W_]*)+",
    re.I,
)
"""A kind of fuel so wide that another column must say what the plant is."""
STORE_NAME = re.compile(r"\b(batter(y|ies)|bess|pumped|(energy )?storage)\d*\b", re.I)
TELLING_CELL = re.compile(
    r"(battery|bess|storage|pumped)([-/ ]+(battery|storage|hydro|energy|system))*"
    r"|((on|off)shore[-_ ]?)?wind([-_ ]?(on|off)shore)?|solar([-_ ]?pv)?|pv",
    re.I,
)
"""What says that a plant is a store or a farm, in a column of any heading."""
FARM_NAME = re.compile(r"\b(wind ?(farm|park)?s?|solar|pv)\b", re.I)


@dataclass(frozen=True)
class Words:
    """What a row says of itself."""

    title: str
    """All its names, such as the unit's and the station's."""
    type: str
    fuel: str
    others: Sequence[str]
    """From further columns of fuel or technology."""

    @property
    def main(self) -> str:
        return f"{self.type} {self.fuel}".strip()

    def sharpened(self) -> Words:
        """With the technology for its fuel, where the fuel does not say what the plant is."""
        if self.main and not VAGUE.fullmatch(self.main) and _is_known(self.main):
            return self
        fuel = in_english(self.fuel).strip()
        told = [fuel, *(in_english(cell).strip() for cell in self.others)]
        farms = [cell for cell in told if KINDS["wind"].search(cell) or KINDS["solar"].search(cell)]
        known = [cell for cell in told if _is_known(cell) and not VAGUE.fullmatch(cell)]
        better = known if VAGUE.fullmatch(self.main) or _is_known(fuel) else farms
        if not better or not self.main:
            return self
        return replace(self, fuel=better[0], others=[*self.others, self.fuel])

    @property
    def cells(self) -> list[str]:
        return [cell for cell in (self.type, self.fuel, *self.others) if cell]


def _is_known(text: str) -> bool:
    return any(known.search(text) for known in (STORE, WATER, BURNT, STEADY, *KINDS.values()))


def kind_of(name: str, row: Mapping[str, Any], said: Words, types: FirmTypes, log: Log) -> str:
    """A row that looks like storage is a store, or else a question. It is never a generator."""
    stated = (said.type or said.fuel).lower()
    # These are fuels too, so they do not settle it.
    loose = [key for key in ("wind", "solar", "hydro") if types[key] is BUILT_IN[key]]
    if stated in types and stated not in loose:
        return stated
    meant = [key for key in types if key in RESERVED or key not in loose]
    plain = stated in types or any(pattern.search(stated) for pattern in (STORE, *KINDS.values()))
    if stated.isalpha() and not plain and get_close_matches(stated, meant, cutoff=0.75):
        return said.type or said.fuel  # misspelt, which the case's own check will say
    if "from" in row:
        return "transmission"
    text = said.main or " ".join(said.others)
    # A station may have units of several kinds, so its name counts only if nothing else does.
    spoken = (name if text else f"{name} {said.title}").replace("_", " ")
    vague = not text or VAGUE.fullmatch(text)
    if (
        vague
        and not BURNT.search(text)
        and not STORE_NAME.search(spoken)
        and (word := FARM_NAME.search(spoken))
    ):
        text = word[0].lower()
        log.note(f"{name} has no telling type or fuel, so it was taken for {text} by its name")
    kind = next((kind for kind, pattern in KINDS.items() if pattern.search(text)), "classical")
    if kind == "classical" and "inflow" in row and "hydro" in loose and not row.get("charge_power"):
        return "hydro"
    named = bool(STORE_NAME.search(spoken)) and said.type.lower() not in loose
    return "storage" if _is_store(name, row, said, kind, named, log) else kind


def _is_store(
    name: str, row: Mapping[str, Any], said: Words, kind: str, named: bool, log: Log
) -> bool:
    cells = [cell for cell in said.cells if STORE.search(cell)]
    numbers = [key for key in ("energy", "hours", "charge_power") if row.get(key)]
    burns = bool(BURNT.search(said.main))
    if mixed := [cell for cell in cells if any(KINDS[k].search(cell) for k in ("solar", "wind"))]:
        raise _doubt(name, f"it is {mixed[0]!r}")
    if cells:
        return True
    # Some tables fill these in for every plant, so they count only where nothing else speaks.
    lossy = any(row.get(key, 1) not in (0, 1) for key in ("round_trip", "charge_efficiency"))
    if lossy and not (numbers or named or burns) and kind == "classical":
        raise _doubt(name, "it loses energy in charging, but has no `energy`")
    if numbers and not named and (burns or kind != "classical"):
        raise _doubt(name, f"it is {said.main or kind!r}, but has `{numbers[0]}`")
    if named and not numbers:
        if burns or kind != "classical":
            raise _doubt(name, f"it is {said.main!r}, but is named as a store")
        log.note(f"{name} was taken for a store by its name")
        return True
    if numbers and not named and WATER.search(said.main):
        log.warn(
            f"{name} has `{numbers[0]}`, so it was taken for pumped storage. If rivers fill it,"
            " give it an `inflow` in MW."
        )
    return bool(numbers)


def _doubt(name: str, reason: str) -> InputError:
    return InputError(
        f"{name} could be a store or a generator: {reason}. Give each a row of its own, with its"
        " `type`, or start the heading that misleads with #."
    )
