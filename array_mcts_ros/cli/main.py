"""Reads the command line, runs a subcommand, and keeps errors to one line."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from array_mcts_ros.cli import (
    bench_command,
    check_command,
    demo_command,
    eval_command,
    fit_command,
    identify_command,
    replay_command,
    world_command,
)
from array_mcts_ros.errors import BackendError, InputError
from array_mcts_ros.resources import VERSION

_BAD_INPUT, _INTERRUPTED = 2, 130
_COMMANDS = (
    *(bench_command, check_command, demo_command, eval_command),
    *(fit_command, identify_command, replay_command, world_command),
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"{self.prog}: error: {message} (see --help)\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="array-mcts",
        description="Tools for the array MCTS planner.",
        epilog="Exit status: 0 on success, 1 when a flight or check fails, 2 for bad input.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {VERSION}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.add_parser(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            return args.run(args)
        except (InputError, BackendError, OSError) as error:
            print(f"array-mcts: error: {error}", file=sys.stderr)
            return _BAD_INPUT
        except KeyboardInterrupt:
            print("array-mcts: interrupted", file=sys.stderr)
            return _INTERRUPTED


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    print(f"array-mcts: warning: {message}", file=sys.stderr)
