import re

from array_mcts_ros.cli.bench_command import advice
from array_mcts_ros.cli.main import main
from array_mcts_ros.sim.speed import Reading


def test_it_reports_the_budgets_that_fit_the_period(tmp_path, capsys):
    (tmp_path / "p.yaml").write_text("planner:\n  ros__parameters: {rate: 40.0, budget: 0.01}\n")
    status = main(["bench", "--params", str(tmp_path / "p.yaml"), "--seconds", "3"])
    output = capsys.readouterr().out
    budgets = set(re.findall(r"^cpu +\d+ +(\d+) ", output, re.MULTILINE))
    assert budgets and budgets <= {"3", "5", "10"}
    assert ("Set backend: ", "No budget gave")[status] in output


def test_it_advises_the_fewest_threads_and_then_the_shortest_budget():
    slow = [Reading(0.005, 50, 500, 0.0), Reading(0.02, 50, 2000, 0.0)]
    quick = [
        Reading(0.003, 50, 3000, 0.0),
        Reading(0.005, 50, 5000, 0.1),
        Reading(0.02, 50, 9000, 0.0),
    ]
    results = {("cpu", 1): slow, ("cpu", 2): quick, ("cpu", 4): quick[:1]}
    assert "threads: 2, budget: 0.02," in advice(results)[1]
    assert not advice({("cpu", 1): slow})[0]


def test_bad_input_is_one_line(capsys):
    assert main(["bench", "--seconds", "0"]) == 2
    assert "--seconds" in capsys.readouterr().err
