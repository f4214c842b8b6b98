"""pydantic, set up for values that come as text, with errors of one line that name the key."""

import contextlib
import dataclasses
import functools
import re
import reprlib
from collections.abc import Collection
from typing import Annotated, Any

import pydantic
from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter

from array_mcts_ros.errors import InputError, located, suggest

_CONFIG = ConfigDict(allow_inf_nan=False, str_strip_whitespace=True, defer_build=True)
_EXPECTED = {  # by the first word of pydantic's type of error
    **dict.fromkeys(("float", "finite"), "a finite number"),
    **dict.fromkeys(("list", "tuple", "sequence", "is"), "a list in [brackets]"),
    **dict.fromkeys(("model", "dict", "dataclass"), "'key: value' entries"),
    **{"int": "a whole number", "bool": "true or false", "string": "text"},
}


def _as_float(value: Any) -> Any:
    """So that 1e3 is whole, and 1.0 is true. Digits stay, for a float would round a long seed."""
    with contextlib.suppress(ValueError):
        return float(value) if isinstance(value, str) and not value.isdecimal() else value
    return value


def _unblank(value: Any) -> Any:
    items = [value] if isinstance(value, str) else value
    return [each for each in items if each != ""] if isinstance(items, list) else items


Whole = Annotated[int, BeforeValidator(_as_float)]
Flag = Annotated[bool, BeforeValidator(_as_float)]
Text = Annotated[str, Field(pattern="^[^\0-\x1f\N{REPLACEMENT CHARACTER}]+$")]
Texts = Annotated[tuple[Text, ...], BeforeValidator(_unblank)]  # a lone one needs no brackets
Pair = Annotated[tuple[float, ...], Field(min_length=2, max_length=2)]
Size = pydantic.NonNegativeFloat
Triple = Annotated[tuple[float, ...], Field(min_length=3, max_length=3)]


class Spec(pydantic.BaseModel):
    """A mapping in a file. It takes no key that is not a field."""

    model_config = _CONFIG

    @pydantic.model_validator(mode="before")
    @classmethod
    def _has_known_keys(cls, values: Any) -> Any:
        return only(values, cls.model_fields)

    def given(self, *but: str) -> dict[str, Any]:
        """The fields that the file sets."""
        return {key: getattr(self, key) for key in self.model_fields_set - set(but)}


def validated(kind: Any, values: Any) -> Any:
    """`values` as that type. Raises `InputError` for the first fault."""
    try:
        return _adapter(kind).validate_python((values,))[0]
    except pydantic.ValidationError as errors:
        error = errors.errors()[0]
    key = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in error["loc"][1:])
    with located(key.lstrip(".")):
        raise InputError(_cause(error))


@functools.cache
def _adapter(kind: Any) -> TypeAdapter:
    return TypeAdapter(tuple[kind], config=_CONFIG)  # a bare model would take no config


def _cause(error: Any) -> str:
    kind, value, facts = error["type"], error["input"], error.get("ctx", {})
    found = "nothing" if value is None or value == "" else reprlib.repr(value)
    if kind in ("missing", "value_error"):
        return str(facts.get("error", kind))
    if kind in ("too_short", "too_long"):
        count = facts.get("min_length") or facts["max_length"]
        return f"expected {count} numbers, found {len(value)}"
    if expected := _EXPECTED.get(kind.partition("_")[0]):
        advice = kind == "float_parsing" and "," in value
        return f"expected {expected}, found {found}" + "; write it with a decimal point" * advice
    return f"{error['msg'].replace('Input should', 'must')}, not {found}"


def only(values: Any, known: Collection[str]) -> Any:
    """Refuses a mapping with any other key, or with a key that has no value."""
    for key, value in values.items() if isinstance(values, dict) else ():
        with located(key):
            if key not in known:
                raise InputError(f"unknown key; {suggest(key, known)}")
            if value is None:
                raise InputError("has no value")
    return values


def fields_of(kind: type) -> BeforeValidator:
    """Annotates a dataclass, which then takes no other keys."""
    return BeforeValidator(lambda values: only(values, [f.name for f in dataclasses.fields(kind)]))


def spec_of(kind: type, *but: str) -> Any:
    """A base for a `Spec` that has a dataclass's fields as its keys, or all but some."""
    keys: dict[str, Any] = {
        field.name: (field.type, ... if field.default is dataclasses.MISSING else field.default)
        for field in dataclasses.fields(kind)
        if field.name not in but
    }
    return pydantic.create_model(kind.__name__, __base__=Spec, **keys)


def one_of(*options: str) -> BeforeValidator:
    """Annotates text, which may be in any letter case."""

    def chosen(word: Any) -> str:
        if (lower := str(word).strip().lower()) not in options:
            raise InputError(f"{reprlib.repr(word)} is not known; {suggest(lower, options)}")
        return lower

    return BeforeValidator(chosen)


def rows(*spans: str) -> BeforeValidator:
    """Annotates a list of mappings.

    ROS parameter files cannot hold one, so it may also be written as a mapping of equally long
    lists, where a single value counts for every row. So does a [least, most] under one of the
    keys `spans`, if the least is negative.
    """

    def is_column(key: str, value: Any) -> bool:
        is_pair = key in spans and isinstance(value, list) and len(value) == 2
        return isinstance(value, list) and not (is_pair and re.match("-[0.]*[1-9]", str(value[0])))

    def by_row(table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        columns = {key: value for key, value in table.items() if is_column(key, value)}
        if len({len(column) for column in columns.values()}) > 1:
            lengths = ", ".join(f"{key!r} has {len(column)}" for key, column in columns.items())
            raise InputError(f"the lists must be equally long, but {lengths}")
        cells = zip(*columns.values(), strict=True) if columns else [()]
        return [table | dict(zip(columns, row, strict=True)) for row in cells]

    return BeforeValidator(by_row)
