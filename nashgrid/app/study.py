"""All that one browser has chosen and found. The server keeps it, so a reload loses nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.app import inventory, ranging, rounds, searching
from nashgrid.app.changes import Changes
from nashgrid.app.equilibrium import Comparison
from nashgrid.app.jobs import Jobs
from nashgrid.app.views import View, is_live
from nashgrid.market.options import ORDERS
from nashgrid.market.sizing.candidates import candidates
from nashgrid.scenarios.bundled import bundled_cases
from nashgrid.scenarios.case.case import Case, load_case

TABS = EQUILIBRIUM, ROUNDS, OPERATOR, RANGES = ("Equilibrium", "Rounds", "Operator", "Ranges")
KEPT = 4
"""The earlier answers of a tab that are kept, or only one if the case is large."""


@dataclass(frozen=True, eq=False)
class Settings:
    """The position of every control. A node that is None stands for all."""

    store: str
    measure: str
    cap: str
    capped: str | None
    tab: str = EQUILIBRIUM
    changes: Changes = field(default_factory=Changes)
    merging: tuple[str | None, str | None] = (None, None)
    """The bought owner and its buyer, until both are chosen."""
    node: str | None = None
    order: str = ORDERS[0]
    damping: float | None = None
    accelerate: bool = True
    resets: int = 0
    sizing_draws: str = ""
    draws: str = "32"
    effect: bool = False
    refused: tuple[str, str, str] | None = None
    """A control's label, the text that was last typed there, and why it is not in force."""
    uses: Mapping[str, int] = field(default_factory=dict)
    """By label. It makes the page set a used control right, even if its value is as it was."""


class Study:
    """One case. A tab shows only work that was done for the settings as they now stand."""

    def __init__(self, case: Case) -> None:
        self.case, self.written = case, inventory.as_written(case)
        # On a large network these take too long to be found again after each change.
        self.owners, self.doubtful = (
            inventory.owners(self.written),
            inventory.doubtful_keys(self.written),
        )
        self.strategic = inventory.strategic_firms(self.written)
        self.conduct = inventory.mean_conduct(self.written)
        self.contracted = inventory.contracted_share(self.written)
        self.measures, self.comparison = searching.measures(case), Comparison(case)
        # Storage at one node does little for the risk at another.
        sites = {str(case.firms[name].values.get("node")) for name in candidates(case)}
        self.settings = Settings(
            store=next(iter(inventory.stores(self.written))),
            measure=next(iter(self.measures)),
            cap="80%" if len(case.scenarios) > 1 else "20%",
            capped=min(sites) if len(sites) == 1 < len(case.nodes) else None,
        )
        self._jobs = {tab: Jobs(KEPT if is_live(case) else 1) for tab in TABS}
        self._jobs[ROUNDS] = Jobs(0)  # earlier rounds cannot be taken up again
        self._rounds_of: Any = None
        self.set()

    @property
    def view(self) -> View:
        job = self._jobs[self.settings.tab].current
        return job.view if job else PROMPTS[self.settings.tab]

    @property
    def has_effect(self) -> bool:
        """Whether the market has been changed, and not only what is known of it."""
        return replace(self.settings.changes, doubts={}) != Changes()

    def set(self, **values: Any) -> None:
        now = self.settings = replace(self.settings, **values)
        options = {"order": now.order, "damping": now.damping, "accelerate": now.accelerate}
        if self._rounds_of != (now.changes, options, now.resets):
            self._rounds_of = now.changes, options, now.resets
            self.rounds = rounds.Rounds(self.case, now.changes, **options)
        for tab, jobs in self._jobs.items():
            jobs.turn_to(self.rounds if tab == ROUNDS else self._work(tab).args)
        if now.tab == EQUILIBRIUM:
            self.start()

    def used(self, label: str, value: Any, refusal: str) -> None:
        uses = {**self.settings.uses, label: self.settings.uses.get(label, 0) + 1}
        refused = (label, value, f"{refusal} This is not in force.") if refusal else None
        self.settings = replace(self.settings, uses=uses, refused=refused)

    def start(self) -> None:
        """Begin the tab's work, unless it has been begun."""
        jobs, work = self._jobs[self.settings.tab], self._work(self.settings.tab)
        if not jobs.current:
            jobs.start(work.args, work)

    def run_until(self, last_round: float) -> None:
        self._jobs[ROUNDS].start(self.rounds, self.rounds.asked(last_round))

    def stop(self) -> None:
        self._jobs[self.settings.tab].stop()

    def leave(self) -> None:
        """Stop all work. The changes and the finished answers stay."""
        if (job := self._jobs[ROUNDS].current) and job.working:
            self._rounds_of = None  # a round that is cut short leaves no state to go on from
        for jobs in self._jobs.values():
            jobs.stop()

    def _work(self, tab: str) -> partial[View]:
        """Its arguments are all that the tab's answer depends on."""
        now = self.settings
        if tab == OPERATOR:
            aim = now.measure, now.cap, now.capped, now.sizing_draws
            return partial(searching.search, self.case, now.changes, *aim)
        if tab == RANGES:
            effect = now.effect and self.has_effect
            return partial(ranging.ranges, self.comparison, now.changes, now.draws, effect)
        return partial(self.comparison.view, now.changes, now.node)


PROMPTS = {
    EQUILIBRIUM: View("working", "Working."),
    ROUNDS: rounds.PROMPT,
    OPERATOR: View("waiting", "Press Search for the least that it takes to meet the cap."),
    RANGES: View("waiting", "Press Draw to solve the case on draws of its uncertain inputs."),
}


class Desk:
    """The user's own case and the bundled ones, of which one is open."""

    def __init__(self, own: Case) -> None:
        self._bundled, self.name = bundled_cases(), own.name
        if own.name in self._bundled and own.inputs[:1] != (self._bundled[own.name].resolve(),):
            self.name += " (yours)"
        self.names = list(dict.fromkeys([self.name, *self._bundled]))
        self._studies = {self.name: Study(own)}
        self.refusal = ""

    @property
    def study(self) -> Study:
        return self._studies[self.name]

    def open(self, name: str) -> None:
        self.refusal, left = "", self.study
        try:
            if name not in self._studies:
                self._studies[name] = Study(load_case(self._bundled[name]))
        except InputError as error:  # as when it does not fit in memory
            self.refusal = f"{name} cannot be opened. {error.faults[0]}"
            return
        left.leave()
        self.name = name
        self.study.set(tab=left.settings.tab)
