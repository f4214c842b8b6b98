"""Describes what users can rely on. Run in a checkout of a release, it writes that one's record.

PYTHONPATH=. python path/to/record.py FOLDER, where FOLDER has the sample files.
"""

import argparse
import dataclasses
import enum
import importlib
import inspect
import json
import sys
from pathlib import Path

from array_mcts_ros import GridMap, Vehicle
from array_mcts_ros.cli.main import build_parser
from array_mcts_ros.control.config import Config
from array_mcts_ros.sim.scenario import load_runs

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
        for name in getattr(module, "__all__", ()):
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


def parameters():
    """[default, limits, choices, whether it is live]"""
    facts = "limits", "choices", "live"
    return {f.name: [f.default, *map(f.metadata.get, facts)] for f in dataclasses.fields(Config)}


def vehicles(folder):
    files = (path for path in folder.glob("*.yaml") if path.stem not in ("planner", "scenario"))
    return {path.stem: plain(Vehicle.load(path)) for path in sorted(files)}


def runs(folder):
    """But for the vehicle's figures, and the folder of a cost or a rule."""
    found = {}
    for run in load_runs(folder / "scenario.yaml"):
        terms = {key: [Path(n).name for n in getattr(run, key)] for key in ("costs", "rules")}
        found[f"{run.scenario} {run.number}"] = plain(run) | terms | {"vehicle": run.vehicle.name}
    return found


def plain(value):
    def default(item):
        if dataclasses.is_dataclass(item):
            return {field.name: getattr(item, field.name) for field in dataclasses.fields(item)}
        return repr(item) if isinstance(item, GridMap) else item.tolist()

    return json.loads(json.dumps(value, default=default))


def write(path, rows):
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for part in (names, flags, parameters):
        write(folder / f"{part.__name__}.json", part())
    for part in (vehicles, runs):
        write(folder / f"{part.__name__}.json", part(folder))
    write(folder / "interfaces.json", interfaces(Path()))
