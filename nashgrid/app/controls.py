"""The sliders and menus that change a case."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import solara

from nashgrid.app import changes as of
from nashgrid.app.changes import Changes
from nashgrid.scenarios.case.case import Case


@solara.component
def Controls(case: Case, changes: solara.Reactive[Changes]) -> None:
    stores, owners, conduct, contracts, generators, wind, lines = solara.use_memo(
        lambda: (
            of.stores(case),
            list(of.owners(case)),
            of.mean_conduct(case),
            of.contracted_share(case),
            bool(of.strategic_firms(case)),
            bool(of.wind_farms(case)),
            bool(of.limited_lines(case)),
        ),
        [case],
    )
    store, choose_store = solara.use_state(next(iter(stores)))
    top = solara.use_memo(lambda: of.storage_range(case, stores[store]), [case, store])
    now = changes.value

    def setter(name: str, convert: Callable[[Any], Any] = lambda value: value) -> Any:
        return lambda value: changes.set(replace(changes.value, **{name: convert(value)}))

    mwh = now.storage.get(store, stores[store])
    resize = setter("storage", lambda mwh: {**changes.value.storage, store: mwh})
    Menu("Store", list(stores), store, choose_store)
    Slider("Storage", f"{mwh:,.6g} MWh", mwh, resize, top, top / 100)
    if generators:
        conduct = conduct if now.conduct is None else now.conduct
        words = "as given, mean " * (now.conduct is None) + f"{conduct:.2g}"
        Slider("Conduct", words, conduct, setter("conduct"), step=0.01)
        contracts = contracts if now.contracts is None else now.contracts
        words = "as given, mean " * (now.contracts is None) + f"{contracts:.0%}"
        Slider("Contracts", words, contracts, setter("contracts"))
    if wind:
        Slider("Wind capacity", f"{now.wind:.0%}", now.wind, setter("wind"), 3)
    if lines:
        Slider("Line capacity", f"{now.lines:.0%}", now.lines, setter("lines"), 2)
    Menu("Merge this owner", owners, now.bought, setter("bought"), clearable=True)
    Menu("into this one", owners, now.buyer, setter("buyer"), clearable=True)
    remove = setter("removed", lambda names: tuple(names or ()))
    Menu("Take out", list(case.firms), list(now.removed), remove, multiple=True, clearable=True)
    solara.Button("Undo all changes", lambda: changes.set(Changes()), disabled=now == Changes())


@solara.component
def Slider(
    label: str,
    words: str,
    value: float,
    on_value: Callable[[float], None],
    top: float = 1,
    step: float = 0.05,
) -> None:
    def moved(to: float) -> None:
        if to != value:
            on_value(round(to, 9))

    with solara.Div(classes=["slider"]):
        solara.Text(label)
        solara.Text(words, classes=["value"])
        solara.v.Slider(
            v_model=value,
            on_v_model=moved,
            min=0,
            max=top,
            step=step,
            color="primary",
            hide_details=True,
            density="compact",
            attributes={"aria-label": label},
        )


@solara.component
def Menu(
    label: str, items: list[str], value: Any, on_value: Callable[[Any], None], **more: Any
) -> None:
    def chosen(item: Any) -> None:
        if item is not None or more.get("clearable"):
            on_value(item)

    # A long list can be searched by typing.
    menu = solara.v.Autocomplete if len(items) > 30 else solara.v.Select
    look = {"density": "compact", "variant": "outlined", "hide_details": True}
    menu(label=label, items=items, v_model=value, on_v_model=chosen, class_="menu", **look, **more)
