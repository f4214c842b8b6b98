"""Parses YAML within limits.

Scalars stay text until pydantic gives them a type, as in yaml-cpp, which map_server uses. YAML's
own typing would make `5e-2` a string, `010` eight and an image called `2024` a number.
"""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import yaml

from array_mcts_ros.errors import InputError, located
from array_mcts_ros.files.text import StrPath, read_text

MAX_BYTES = 256 * 1024
MAX_DEPTH = 32
MAX_VALUES = 50_000

_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"
_NULL, _MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"
_BLANKS = re.compile(r"(?<=\S)[ \t]+|^[ \t]+(?=#|$)", re.MULTILINE)  # PyYAML takes no tabs there
_CONTROLS = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")  # nor these anywhere


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: Any = {
        first: [rule for rule in rules if rule[0] in (_NULL, _MERGE)]
        for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }
    yaml_constructors = {_NULL: yaml.SafeLoader.construct_yaml_null}  # other tags are ignored

    def compose_node(self, parent: Any, index: Any) -> Any:
        if not self.check_event(yaml.AliasEvent):  # YAML, unlike PyYAML, lets an anchor be reused
            self.anchors.pop(self.peek_event().anchor, None)
        return super().compose_node(parent, index)

    def construct_document(self, node: yaml.Node) -> Any:
        _check_size(node, 0, itertools.count(1))
        return super().construct_document(node)

    def construct_scalar(self, node: Any) -> str:
        return re.sub("^\N{MINUS SIGN}(?=[0-9.]+$|[0-9.]+[eE])", "-", node.value)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        own: dict[str, Any] = {}
        for name, (key, value) in zip(node.value, self.construct_pairs(node), strict=True):
            if not isinstance(key, str):
                raise _refusal(name[0], "a key must be a name")
            if key != "<<" and own.setdefault(key, value) != value:
                raise _refusal(name[0], f"{key!r} is given twice, with different values")
        return super().construct_mapping(node)


def read_yaml(path: StrPath) -> dict[str, Any]:
    """The mapping that a YAML file holds."""
    text = read_text(path, MAX_BYTES)
    with located(path):
        return parse_yaml(text)


def parse_yaml(text: str) -> dict[str, Any]:
    text = _CONTROLS.sub("\N{REPLACEMENT CHARACTER}", text).replace("\xa0", " ")
    text = _BLANKS.sub(lambda blanks: " " * len(blanks[0]), text)
    try:
        documents = [each for each in yaml.load_all(text, _Loader) if each is not None]
    except yaml.MarkedYAMLError as error:
        raise InputError(_explained(error)) from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except (ValueError, OverflowError):  # PyYAML lets these out
        raise InputError("a \\U escape in double quotes is not a character") from None
    if len(documents) != 1:
        many = f"holds {len(documents)} YAML documents; keep one"
        raise InputError(many if documents else "is empty")
    if not isinstance(documents[0], dict):
        raise InputError("expected lines of the form 'key: value'")
    return documents[0]


def _check_size(node: yaml.Node, depth: int, count: Iterator[int]) -> None:
    if depth > MAX_DEPTH:
        raise _refusal(node, _TOO_DEEP)
    if next(count) > MAX_VALUES:
        raise _refusal(node, f"over the limit of {MAX_VALUES:,} values, aliases expanded")
    children = itertools.chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value
    for child in children if isinstance(node, yaml.CollectionNode) else ():
        _check_size(child, depth + 1, count)


def _refusal(node: yaml.Node, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def _explained(error: yaml.MarkedYAMLError) -> str:
    problem = str(error.problem)
    if "'\\t'" in problem:
        problem = "indented with a tab; YAML needs spaces"
    elif error.context and error.context_mark:
        problem += f" ({error.context} from line {error.context_mark.line + 1})"
    return (f"line {error.problem_mark.line + 1}: " if error.problem_mark else "") + problem
