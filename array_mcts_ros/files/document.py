"""Parses YAML within limits.

Scalars stay text until a Section asks for a type, as in yaml-cpp, which map_server uses. PyYAML's
own typing would make `5e-2` a string, `010` eight and an image called `2024` a number.
"""

from typing import Any

import yaml

from array_mcts_ros.errors import InputError
from array_mcts_ros.files.section import Section
from array_mcts_ros.files.text import StrPath, expand, read_text

MAX_BYTES = 256 * 1024
MAX_DEPTH = 32
MAX_VALUES = 50_000

_NULLS = ("", "~", "null", "Null", "NULL")


def read_yaml(path: StrPath) -> Section:
    """The mapping that a YAML file holds."""
    return parse_yaml(read_text(path, MAX_BYTES), path)


def parse_yaml(text: str, path: StrPath) -> Section:
    """`path` is where the text came from."""
    text = "\n".join(map(_plain_blanks, text.split("\n")))
    try:
        documents = _Builder(text).documents()
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{path}: {_explain(error)}") from None
    except (ValueError, OverflowError):  # PyYAML lets these out
        raise InputError(f"{path}: a \\U escape in double quotes is not a character") from None
    if not documents:
        raise InputError(f"{path}: is empty")
    if len(documents) > 1:
        raise InputError(f"{path}: holds {len(documents)} YAML documents; keep one")
    if not isinstance(documents[0], dict):
        raise InputError(f"{path}: expected lines of the form 'key: value'")
    return Section(documents[0], expand(path))


def _plain_blanks(line: str) -> str:
    """Turn no-break spaces, and the tabs that YAML allows but PyYAML does not, into spaces."""
    line = line.replace("\xa0", " ")
    content = line.lstrip(" \t")
    if not content or content.startswith("#"):
        return line.replace("\t", " ")
    return line.removesuffix(content) + content.replace("\t", " ")


def _explain(error: yaml.MarkedYAMLError) -> str:
    problem = str(error.problem)
    if "'\\t'" in problem:
        problem = "indented with a tab; YAML needs spaces"
    elif error.context and error.context_mark:
        problem += f" ({error.context} from line {error.context_mark.line + 1})"
    line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
    return line + problem


def _refusal(event: Any, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)


class _Builder:
    """Builds dicts, lists and strings from the parser's events, and stops at the first limit."""

    def __init__(self, text: str) -> None:
        self._events = yaml.parse(text, Loader=yaml.BaseLoader)
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # value, its count, its height
        self._count = 0  # values so far, as if every alias were written out
        self._deepest = 0  # within the value being built

    def documents(self) -> list[Any]:
        values = (self._value(e, 0) for e in self._events if isinstance(e, yaml.NodeEvent))
        return [value for value in values if value is not None]

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _refusal(event, f"*{event.anchor} has no complete &{event.anchor} before it")
            value, count, height = self._anchors[event.anchor]
            self._spend(event, count, depth + height)
            return value

        count_before, deepest_before = self._count, self._deepest
        self._deepest = depth
        self._spend(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.style is None and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in iter(self._next_member, None)]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - count_before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in iter(self._next_member, None):
            key, value = self._value(event, depth), self._value(next(self._events), depth)
            if not isinstance(key, str):
                raise _refusal(event, "a key must be a name")
            if key == "<<":
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        raise _refusal(event, "<< can only merge mappings")
                    merged = source | merged
            elif own.setdefault(key, value) != value:
                raise _refusal(event, f"{key!r} is given twice, with different values")
        return merged | own

    def _next_member(self) -> Any:
        event = next(self._events)
        return None if isinstance(event, yaml.CollectionEndEvent) else event

    def _spend(self, event: Any, count: int, depth: int) -> None:
        self._count += count
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise _refusal(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        if self._count > MAX_VALUES:
            raise _refusal(event, f"over the limit of {MAX_VALUES:,} values, aliases expanded")
