"""array-mcts bench: what this computer does with a vehicle, and which budget to set."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from array_mcts_ros.sim.speed import Reading

_BUDGETS = (0.003, 0.005, 0.01, 0.02, 0.05)  # s
_MOST_OF_PERIOD = 0.5  # the rest is for maps and messages
_THREADS = (1, 2, 4, 8)

_Setup = tuple[str, int]  # the backend, and its threads


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "bench",
        help="measure the search on this computer, and suggest a budget",
        description="Fly the vehicle in simulation on each backend and number of threads, and"
        " report the simulations that fit in each budget. Run it under the robot's usual load."
        " Exits 1 if no budget is enough.",
    )
    add = parser.add_argument
    add("--vehicle", help="a preset or a vehicle file (default: as in --params, else atmos)")
    add("--params", help="a parameter file for the planner")
    add("--seconds", type=float, default=30.0, help="to fly for, in all (default: 30)")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from array_mcts_ros import checks
    from array_mcts_ros.compile.jit import collector_paused
    from array_mcts_ros.control.config import Config, read_config
    from array_mcts_ros.control.loop import planner_for
    from array_mcts_ros.search.cpu import usable_cores
    from array_mcts_ros.search.search import resolve_backend
    from array_mcts_ros.sim.speed import readings
    from array_mcts_ros.vehicle import Vehicle

    seconds = checks.positive("--seconds", args.seconds)
    config = read_config(args.params) if args.params else Config()
    vehicle, longest = Vehicle.load(args.vehicle or config.vehicle), _MOST_OF_PERIOD * config.period
    budgets = [budget for budget in _BUDGETS if budget <= longest] or [longest]
    setups = [("cpu", threads) for threads in _THREADS if threads <= usable_cores()]
    backend, why_not = resolve_backend("auto")
    setups += [("cuda", 1)] * (backend == "cuda")
    print(f"Vehicle {vehicle.name} at {config.rate:g} Hz (the first run compiles the search)")
    print("backend  threads  budget (ms)  plans  simulations  over 1 ms late", flush=True)
    results: dict[_Setup, list[Reading]] = {}
    for backend, threads in setups:
        planner = planner_for(replace(config, backend=backend, threads=threads), vehicle)
        with collector_paused():  # the node, too, keeps it from long pauses
            results[backend, threads] = readings(planner, budgets, seconds / len(setups))
        for each in results[backend, threads]:
            print(
                f"{backend:7}  {threads:7}  {1e3 * each.budget:11g}  {each.plans:5}"
                f"  {each.simulations:11,}  {each.late:14.0%}",
                flush=True,
            )
    if why_not:
        print(f"cuda was left out: {why_not.partition(': ')[2]}")
    suffices, text = advice(results)
    print(text)
    return 0 if suffices else 1


def advice(results: dict[_Setup, list[Reading]]) -> tuple[bool, str]:
    """(whether any budget is enough, what to set). It spares cores first, and then time."""
    from array_mcts_ros.sim.speed import ENOUGH, RARELY

    aim = f"{ENOUGH:,} simulations a plan, with at most {RARELY:.0%} of the plans late"
    for (backend, threads), readings in results.items():
        for each in readings:
            if all(other.suffices for other in readings if other.budget >= each.budget):
                settings = f"backend: {backend}, threads: {threads}, budget: {each.budget:g}"
                return True, f"Set {settings}, or a longer budget. That gives {aim}."
    return False, f"No budget gave {aim}. Lower the rate, or the computer's other load."
