"""The vehicle files that come with the package."""

import os

from array_mcts_ros.errors import InputError, suggest
from array_mcts_ros.files.text import StrPath, expand
from array_mcts_ros.resources import share_directory

PRESETS = ("atmos", "unit", "bluerov2", "wamv", "hover", "outboard", "ship")


def locate(preset_or_path: StrPath) -> StrPath:
    name = os.fspath(preset_or_path)
    if name.lower() in PRESETS:
        return share_directory() / "config" / "vehicles" / f"{name.lower()}.yaml"
    if os.sep not in name and not os.path.isfile(expand(name)):
        raise InputError(f"vehicle {name!r} is no file and no preset; {suggest(name, PRESETS)}")
    return name
