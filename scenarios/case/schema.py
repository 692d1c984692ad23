"""The keys of a case file, as pydantic models. A firm's model is made from its class."""

import math
import operator
from collections.abc import Iterator, Mapping
from functools import lru_cache, partial, reduce
from types import UnionType
from typing import Annotated, Any, Literal, Union, cast, get_args, get_origin
from unicodedata import normalize

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PydanticUserError,
    ValidationError,
    ValidationInfo,
    create_model,
)
from pydantic.fields import FieldInfo

from nashgrid.agents.errors import FirmError
from nashgrid.agents.fields import CONDUCTS, Amount, Conduct, Mark, NodeName, Series
from nashgrid.agents.firm import Firm
from nashgrid.agents.newer_keys import has_default
from nashgrid.market.engine.problem.adders import AdderKeys, adder_keys
from nashgrid.scenarios.case.dimensions import COMPARISONS, Dimensions, is_number, range_rule
from nashgrid.scenarios.case.faults import Fault, Faults, Key, Refusal, suggestion

FORMAT = 1
SHARED = {"conduct": Conduct, "node": NodeName}
"""Keys that mean the same to every type of firm."""
RESERVED = {"type", "name", "steps", "step_hours", "model", "unique_id"}
RANGE_ERRORS = {"greater_than", "greater_than_equal", "less_than", "less_than_equal"}


def checked(annotation: Any) -> Any:
    """The annotation with validators for our marks, at whatever depth they stand."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _checked_marks(arguments[0], arguments[1:])
    if origin in (Union, UnionType):
        return reduce(operator.or_, map(checked, arguments))
    if origin in (list, tuple, set, frozenset, dict):
        return origin[tuple(map(checked, arguments))]
    if annotation in (float, int):
        return Annotated[annotation, BeforeValidator(_not_a_flag)]
    return annotation


def _checked_marks(base: Any, notes: tuple[Any, ...]) -> Any:
    if Mark.SERIES in notes or is_series(base):
        # Pydantic compares single numbers, so the bounds of a series are checked as it is spread.
        spread = partial(_spread, bounds=bounds_of(Annotated[(base, *notes)]))
        own = [note for note in notes if isinstance(note, AfterValidator)]
        return Annotated[(Any, Mark.SERIES, AfterValidator(spread), *own)]
    if Mark.NODE in notes:
        return Annotated[(base, *notes, AfterValidator(_known_node))]
    if Mark.CONDUCT in notes:
        return Annotated[(base, *notes, BeforeValidator(_conduct))]
    return Annotated[(checked(base), *notes)]


def _notes(annotation: Any) -> Iterator[Any]:
    """All that `Annotated` says of a key, also where the key is optional."""
    if isinstance(annotation, FieldInfo):
        yield from (annotation, *annotation.metadata)
    elif get_origin(annotation) in (Annotated, Union, UnionType):
        for argument in get_args(annotation):
            yield from _notes(argument)
    else:
        yield annotation


def is_series(annotation: Any) -> bool:
    return any(note is Mark.SERIES for note in _notes(annotation))


def bounds_of(annotation: Any) -> dict[str, float]:
    return {
        name: bound
        for name in COMPARISONS
        for note in _notes(annotation)
        if not isinstance(note, type) and (bound := getattr(note, name, None)) is not None
    }


def _spread(value: Any, info: ValidationInfo, bounds: Mapping[str, float]) -> Any:
    assert isinstance(info.context, Dimensions)
    return None if value is None else info.context.spread(value, bounds)


def _known_node(name: str, info: ValidationInfo) -> str:
    assert isinstance(info.context, Dimensions)
    if name in (nodes := info.context.nodes):
        return name
    for node in nodes:  # macOS may store an accent apart from its letter
        if normalize("NFC", node) == normalize("NFC", name):
            return node
    raise ValueError(f"no such node. {suggestion(name, nodes, 'nodes')}")


def _conduct(value: Any) -> Any:
    if not isinstance(value, str):
        return _not_a_flag(value)
    try:
        return float(CONDUCTS.get(value.strip().lower(), value))
    except ValueError:
        raise ValueError('must be "strategic", "regulated" or a number from 0 to 1.') from None


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number.")
    return value


def _whole(value: Any) -> int:
    if not is_number(value) or value % 1 != 0:
        raise ValueError("must be a whole number, without quotes.")
    return int(value)


class Keys:
    """The keys that one table of a case takes, each with its annotation and default."""

    def __init__(self, annotations: Mapping[str, Any], defaults: Mapping[str, Any]) -> None:
        self.attributes: dict[str, str] = {}
        self.annotations: dict[str, Any] = {}
        self.defaults: dict[str, Any] = {}
        fields: dict[str, Any] = {}
        for attribute, annotation in annotations.items():
            default = defaults.get(attribute, ...)
            if isinstance(default, FieldInfo):
                annotation = Annotated[annotation, default]
                default = (
                    ... if default.is_required() else default.get_default(call_default_factory=True)
                )
            if attribute in SHARED and annotation in (str, float):  # declared again, more plainly
                annotation = SHARED[attribute]
            aliases = (note.alias for note in _notes(annotation) if isinstance(note, FieldInfo))
            key = next(filter(None, aliases), attribute)
            self.attributes[key], self.annotations[key] = attribute, annotation
            if default is not ...:
                self.defaults[key] = default
            # A case may not give inf, but a type may have it as its default for "no limit".
            unlimited = isinstance(default, float) and math.isinf(default)
            field = Field(default, alias=key, validate_default=not (default is None or unlimited))
            # The prefix keeps a user's keys clear of pydantic's own names.
            fields[f"key_{attribute}"] = (checked(annotation), field)
        config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)
        self.model: type[BaseModel] = create_model("Keys", __config__=config, **fields)
        self.series = {key for key, note in self.annotations.items() if is_series(note)}
        self.words = {key for key, note in self.annotations.items() if str in _notes(note)}

    def read(
        self,
        table: Mapping[str, Any],
        where: Key,
        faults: Faults,
        dimensions: Dimensions | None = None,
    ) -> dict[str, Any] | None:
        """Every value by attribute name, defaults included, or None if the table has faults."""
        given = {
            key: value.tolist()
            if isinstance(value, np.ndarray) and key not in self.series
            else value
            for key, value in table.items()
        }
        try:
            values = self.model.model_validate(given, context=dimensions)
        except ValidationError as error:
            for detail in error.errors(include_url=False):
                path = (*where, *map(str, detail["loc"]))
                for key, value, problem in self._explain(detail):
                    faults.add((*path, *key), value, problem)
            return None
        read = {name.removeprefix("key_"): value for name, value in vars(values).items()}
        for attribute in map(self.attributes.__getitem__, self.series):
            if dimensions and isinstance(read[attribute], float):
                read[attribute] = dimensions.constant(read[attribute])
        by_key = {key: read[attribute] for key, attribute in self.attributes.items()}
        faults.values.setdefault(where, {}).update(by_key)
        return read

    def _explain(self, detail: Mapping[str, Any]) -> tuple[Fault, ...]:
        """Pydantic's account of an error, in the words of a case file."""
        kind, key, value = detail["type"], detail["loc"][0], detail["input"]
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, Refusal):
            return cause.faults
        if kind == "missing":
            value, problem = None, "missing. It has no default, so give it a value."
        elif kind == "extra_forbidden":
            problem = f"unknown key. {suggestion(key, self.attributes, 'keys here')}"
        elif kind in RANGE_ERRORS:
            bounds = bounds_of(self.annotations.get(key)) or detail["ctx"]
            problem = f"{range_rule(bounds, value)}."
        elif kind == "string_too_short" and not value:
            problem = "cannot be blank."
        elif kind == "list_type":
            problem = "must be a list, in square brackets."
        elif kind == "dict_type":
            problem = "must be a table."
        elif kind == "literal_error":
            problem = f"must be {detail['ctx']['expected']}.".replace("'", '"')
        elif cause is not None:
            problem = str(cause)
        else:
            problem = detail["msg"].replace("Input should", "must").split(", unable")[0] + "."
        return (Fault((), value, problem),)


PositiveSeries = Annotated[Series, Field(gt=0)]


Tables = dict[str, dict[str, Any]] | None


class CaseKeys:
    """The top of a case file."""

    format: Literal[1] = 1
    """The version of this layout. A later one is refused."""
    name: Annotated[str, Field(min_length=1)] = "case"
    """The title of the report and the name of the results' folder. A file's name stands in."""
    caveats: list[Annotated[str, Field(min_length=1)]] | None = None
    """Sentences that every run prints, such as what the case must not be used for."""
    changes: list[str] | None = None
    """How the case differs from the one that it is named for. `--set` and the app add to it, and
    the report lists it."""
    step_hours: Annotated[float, Field(ge=1e-6, le=1e6)] = 1.0
    """The length of a step, in hours."""
    steps: Annotated[int, Field(ge=1), BeforeValidator(_whole)] | None = None
    """The number of steps. By default it is counted from `series`, or else from the lists."""
    series: Any = None
    """The path of a table of values by step."""
    fleet: Any = None
    """The path of a table of firms."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for a table whose own numbers do not show which it uses."""
    day_first: bool | None = None
    """Whether days come before months, for a table whose dates could be read both ways."""
    scenarios: dict[str, Amount] | None = None
    """Each scenario's probability. They add up to 1. By default there is one, called "base"."""
    outage_samples: Annotated[int, Field(ge=1), BeforeValidator(_whole)] = 20
    """The number of equally likely samples that each scenario becomes, if there are `outages`."""
    seed: Annotated[int, Field(ge=0), BeforeValidator(_whole)] = 0
    """The seed from which outages and the draws of `uncertainty` are sampled."""
    nodes: Tables = None
    firms: Tables = None
    branches: Tables = None
    reserves: Tables = None
    capacity_markets: Tables = None
    fuels: Tables = None
    caps: Tables = None
    outages: Tables = None
    levers: Tables = None
    risk_aversion: Tables = None
    uncertainty: dict[str, Any] | None = None
    rolling: dict[str, Any] | None = None


class DemandKeys:
    """The demand at a node, or in another market."""

    demand: Literal["exponential", "linear", "isoelastic", "fixed", "table"] = "exponential"
    """The shape of the curve. Only a node may have a `"table"` of observed prices."""
    alpha: PositiveSeries = None
    """An exponential curve's price above the floor at zero consumption."""
    beta: PositiveSeries = None
    """Its steepness, per MW. At an observed point it is `1 / (elasticity * load)`."""
    intercept: Series = None
    """A linear curve's price above the floor at zero consumption."""
    slope: PositiveSeries = None
    """Its fall in price for one more MW."""
    scale: PositiveSeries = None
    """An iso-elastic curve's price above the floor at 1 MW."""
    elasticity: PositiveSeries = None
    """The elasticity of demand, as a positive number, measured on `price - floor`."""
    price: Series = None
    """An observed price, above the floor."""
    load: Series = None
    """The MW consumed at that price. A fixed load is consumed at any price, and may be negative.
    Beside a table, it is the MW that cleared, and serves only consumers' accounts."""
    floor: Series = 0.0
    """Shifts the curve up or down. Below 0, it lets prices go negative."""
    extra_load: Series = 0.0
    """MW that are consumed whatever the price."""
    price_cap: Series = None
    """The price at which load is shed. Once all of it is shed, the price may pass the cap."""


class NodeKeys:
    """A table under `nodes`, besides its demand."""

    shifts: list[float] | None = None
    """A table's MW of net injection. They ascend, and have 0 and both signs."""
    prices: list[Series] | None = None
    """The price at each of the `shifts`. Each may vary, and none may be above the one before."""
    arc: Annotated[float, Field(gt=0)] | None = None
    """Strategic firms expect a table's mean slope over so many MW each way. By default, it is as
    far as both sides reach."""
    zone: Annotated[str, Field(min_length=1)] | None = None
    """Nodes with one zone are one market to a strategic firm. By default each is its own."""
    carrier: Annotated[str, Field(min_length=1)] = "electricity"
    """What is traded there. Headline prices and risk measures count only electricity."""
    x: float | None = None
    """Where it stands on the map, such as its longitude."""
    y: float | None = None
    """Its other coordinate, such as its latitude."""


class MarketKeys:
    """A table under `reserves` or `capacity_markets`, besides its demand."""

    nodes: list[NodeName] | None = None
    """The nodes from which firms may sell. By default they may sell from all."""


class ReserveKeys:
    direction: Literal["raise", "lower"]
    """`"raise"` keeps room to sell more, and `"lower"` keeps room to sell less."""
    hours: Amount = 0.5
    """For how long a store or a reservoir must be able to deliver it."""


class CapacityKeys:
    hours: Amount = 0.0
    """For how long a store must be able to deliver the MW that it sells."""


class BranchKeys:
    parent: Annotated[str, Field(alias="from")]
    """The scenario that it cannot be told from."""
    step: Annotated[int, Field(ge=0), BeforeValidator(_whole)]
    """The first step, counting from 0, at which it can. Before that, their inputs must be equal."""


def keys_of(*tables: type) -> Keys:
    """The keys that these annotated classes declare, together."""
    annotations = {key: note for table in tables for key, note in table.__annotations__.items()}
    return Keys(annotations, {key: v for table in tables for key, v in vars(table).items()})


CASE_KEYS = keys_of(CaseKeys)
NODE_KEYS = keys_of(DemandKeys, NodeKeys)
RESERVE_KEYS = keys_of(ReserveKeys, MarketKeys, DemandKeys)
CAPACITY_KEYS = keys_of(CapacityKeys, MarketKeys, DemandKeys)
BRANCH_KEYS = keys_of(BranchKeys)
_UNTYPED = SHARED | {"from": NodeName, "to": NodeName}
UNTYPED_KEYS = Keys(_UNTYPED, dict.fromkeys(_UNTYPED))


def firm_keys(cls: type[Firm]) -> Keys:
    """The keys that a type of firm declares, and those that the market applies to any firm."""
    return _firm_keys(cast(Any, cls))


@lru_cache(maxsize=64)
def _firm_keys(cls: type[Firm]) -> Keys:
    try:
        annotations = cls.declared_keys()
        if taken := [key for key in annotations if key in RESERVED or _is_member(key)]:
            raise FirmError(
                f"{cls.__name__} declares the key `{taken[0]}`, a name that every firm uses for"
                " something else. Rename it."
            )
        defaults = {key: getattr(cls, key) for key in annotations if has_default(cls, key)}
        for key in adder_keys(cls):
            annotations[key], defaults[key] = AdderKeys.__annotations__[key], vars(AdderKeys)[key]
        return Keys(annotations, defaults)
    except (NameError, TypeError, PydanticUserError) as error:
        cause = str(error).splitlines()[0].partition(". Set `arbitrary")[0].rstrip(".")
        raise FirmError(
            f"{cls.__name__} declares a key that a case file cannot hold: {cause}. Mend its"
            " annotation (`Series` gives one number a step), or mark it ClassVar if it is no key."
        ) from error


def _is_member(name: str) -> bool:
    return callable(member := getattr(Firm, name, None)) or isinstance(member, property)
