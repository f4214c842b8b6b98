"""Writes docs/parameters.md from the planner's `Config`."""

from dataclasses import fields
from pathlib import Path

from array_mcts_ros.control.config import Config

OPENING = """<!-- `make docs` writes this page from array_mcts_ros/control/config.py. -->

# Parameters

These are the planner node's. A **live** one can be set at any time, and the rest only while the
node is unconfigured. [ros.md](ros.md#parameters) says how to give them.

| Name | Default | Allowed | Live | Description |
|---|---|---|---|---|
"""


def row_of(field):
    about, default = field.metadata, field.default
    shown = str(list(default) if isinstance(default, tuple) else default).lower()
    allowed = "{:.10g} to {:.10g}".format(*about["limits"]) if about["limits"] else ""
    cells = shown if default not in ((), "") else "none", allowed or ", ".join(about["choices"])
    return " | ".join([f"| `{field.name}`", *cells, "yes" * about["live"], about["description"]])


if __name__ == "__main__":
    page = Path(__file__).parents[1] / "docs" / "parameters.md"
    page.write_text(OPENING + "".join(f"{row_of(each)} |\n" for each in fields(Config)))
