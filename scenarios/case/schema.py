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
                read[attribute] = np.broadcast_to(read[attribute], dimensions.shape)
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


class CaseKeys:
    """The top of a case file."""

    format: Literal[1] = 1
    name: Annotated[str, Field(min_length=1)] = "case"
    step_hours: Annotated[float, Field(ge=1e-6, le=1e6)] = 1.0
    steps: Annotated[int, Field(ge=1), BeforeValidator(_whole)] | None = None
    series: Any = None
    fleet: Any = None
    decimal: Literal[".", ","] | None = None
    day_first: bool | None = None
    scenarios: dict[str, Amount] | None = None
    nodes: dict[str, dict[str, Any]] | None = None
    firms: dict[str, dict[str, Any]] | None = None
    branches: dict[str, dict[str, Any]] | None = None
    reserves: dict[str, dict[str, Any]] | None = None
    capacity_markets: dict[str, dict[str, Any]] | None = None


class DemandKeys:
    """The demand at a node, or in another market."""

    demand: Literal["exponential", "linear", "isoelastic", "fixed"] = "exponential"
    alpha: PositiveSeries = None
    beta: PositiveSeries = None
    intercept: Series = None
    slope: PositiveSeries = None
    scale: PositiveSeries = None
    elasticity: PositiveSeries = None
    price: Series = None
    load: Series = None
    floor: Series = 0.0
    extra_load: Series = 0.0
    price_cap: float | None = None


class NodeKeys:
    """A table under `nodes`, besides its demand."""

    zone: Annotated[str, Field(min_length=1)] | None = None
    x: float | None = None
    y: float | None = None


class MarketKeys:
    """A table under `reserves` or `capacity_markets`, besides its demand."""

    nodes: list[NodeName] | None = None


class ReserveKeys:
    direction: Literal["raise", "lower"]
    hours: Amount = 0.5


class BranchKeys:
    parent: Annotated[str, Field(alias="from")]
    step: Annotated[int, Field(ge=0), BeforeValidator(_whole)]


def _keys_of(*tables: type) -> Keys:
    annotations = {key: note for table in tables for key, note in table.__annotations__.items()}
    return Keys(annotations, {key: v for table in tables for key, v in vars(table).items()})


CASE_KEYS = _keys_of(CaseKeys)
NODE_KEYS = _keys_of(DemandKeys, NodeKeys)
RESERVE_KEYS = _keys_of(ReserveKeys, MarketKeys, DemandKeys)
CAPACITY_KEYS = _keys_of(MarketKeys, DemandKeys)
BRANCH_KEYS = _keys_of(BranchKeys)
_UNTYPED = SHARED | {"from": NodeName, "to": NodeName}
UNTYPED_KEYS = Keys(_UNTYPED, dict.fromkeys(_UNTYPED))


def firm_keys(cls: type[Firm]) -> Keys:
    """The keys that a type of firm declares."""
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
        return Keys(annotations, defaults)
    except (NameError, TypeError, PydanticUserError) as error:
        cause = str(error).splitlines()[0].partition(". Set `arbitrary")[0].rstrip(".")
        raise FirmError(
            f"{cls.__name__} declares a key that a case file cannot hold: {cause}. Mend its"
            " annotation (`Series` gives one number a step), or mark it ClassVar if it is no key."
        ) from error


def _is_member(name: str) -> bool:
    return callable(member := getattr(Firm, name, None)) or isinstance(member, property)
