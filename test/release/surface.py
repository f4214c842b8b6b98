"""Describes what users can rely on. Run in a checkout of a release, it writes that one's record.

python path/to/surface.py > path/to/RELEASE/surface.json
"""

import argparse
import dataclasses
import enum
import hashlib
import importlib
import inspect
import json
import sys
from pathlib import Path

PACKAGES = ("", ".files", ".maps", ".planning", ".search", ".vehicle")


def arguments(function):
    """[name, kind, default], with `self` left out."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in parameters
        if each.name != "self"
    ]


def names():
    """Every exported name and public member, with its arguments."""
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(f"array_mcts_ros{package}")
        for name in module.__all__:
            value, key = getattr(module, name), f"{module.__name__}.{name}"
            is_enum = isinstance(value, enum.EnumType)
            found[key] = arguments(value) if callable(value) and not is_enum else []
            members = vars(value).items() if isinstance(value, type) else ()
            for member, item in members:
                if not member.startswith("_"):
                    is_method = inspect.isroutine(item) and callable(item)
                    found[f"{key}.{member}"] = (
                        arguments(getattr(value, member)) if is_method else []
                    )
    return found


def flags():
    from array_mcts_ros.cli.main import build_parser

    actions = build_parser()._actions
    (commands,) = (each for each in actions if isinstance(each, argparse._SubParsersAction))
    return {
        f"{command} {flag}": [str(action.nargs), str(action.default), str(action.choices)]
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def interfaces(root):
    """Each definition's lines, without comments."""
    found = {}
    for path in sorted([*root.glob("msg/*.msg"), *root.glob("action/*.action")]):
        lines = (" ".join(line.partition("#")[0].split()) for line in path.read_text().splitlines())
        found[path.name] = [line for line in lines if line]
    return found


def trees():
    """A hash of every node of some seeded searches."""
    from small_mdps import cliff_problem, table_problem

    from array_mcts_ros import Search
    from benchmarks.search.yardstick import PROBLEM, START

    cases = {
        "yardstick": (PROBLEM, START, {}),
        "paper": (PROBLEM, START, {"deferred_tails": False, "trees": 3}),
        "float32": (PROBLEM, START, {"dtype": "float32", "max_nodes": 500}),
        "every option": (cliff_problem(0.9), (0.0, 0.0), {}),
        "many actions": (table_problem(64, 1), (0.0,), {}),
    }
    found = {}
    for name, (problem, start, options) in cases.items():
        search = Search(problem, 8, 2.0, 3, 3000, seed=5, **options)
        result, digest = search.run(start), hashlib.sha256()
        fields = dataclasses.asdict(result)
        del fields["seconds"]
        digest.update(
            repr([getattr(x, "tolist", lambda x=x: x)() for x in fields.values()]).encode()
        )
        nodes = [search.root(tree) for tree in range(options.get("trees", 1))]
        while nodes:
            node = nodes.pop()
            links = [node.deferred(action) for action in range(problem.n_actions)]
            digest.update(
                repr([node.state, node.visits.tolist(), node.values.tolist(), links]).encode()
            )
            nodes += [
                child for action in node.visits.nonzero()[0] for child in node.outcomes(action)
            ]
        found[name] = digest.hexdigest()
    return found


if __name__ == "__main__":
    sys.path[:0] = [".", "test/search"]
    parts = {"names": names(), "flags": flags(), "interfaces": interfaces(Path()), "trees": trees()}
    sections = (
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        for part, rows in parts.items()
    )
    print("{" + "\n},\n".join(sections) + "\n}}")
