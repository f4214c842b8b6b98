"""The scoreboard."""

import ast
import math

import numpy as np
import pytest

from benchmarks.checkouts import ROOT
from benchmarks.score.__main__ import FIRST_SEED, main
from benchmarks.score.result import Result
from benchmarks.score.table import differs, table
from benchmarks.tasks import public


def test_its_tasks_reach_no_further_in_than_the_simulator():
    for path in [*ROOT.glob("benchmarks/tasks/*.py"), *ROOT.glob("benchmarks/score/*.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("array_mcts_ros."):
                assert node.module.startswith("array_mcts_ros.sim"), (path.name, node.module)
            if isinstance(node, ast.Attribute):
                assert node.attr not in ("tuning", "authority", "mode"), (path.name, node.attr)


def test_a_family_is_flown_once_and_then_read_back(tmp_path, capsys):
    arguments = ["--family", "fuel", "--flights", "1", "--jobs", "1", "--out", str(tmp_path)]
    main(arguments)
    first, (kept,) = capsys.readouterr().out, tmp_path.iterdir()
    rows = [[cell.strip() for cell in line.split("|")[1:5]] for line in first.splitlines()[-6:]]
    assert {(row[1], row[2]) for row in rows} == {("1 of 1", "0 of 1")}
    assert 5 < float(rows[0][3]) < float(rows[2][3]) < 30
    with kept.open("a") as file:
        file.write('["cut short')
    written = kept.read_text()
    main(arguments)
    assert capsys.readouterr().out == first and kept.read_text() == written


def test_an_unknown_commit_is_refused_before_any_flight():
    with pytest.raises(SystemExit, match="no commit nowhere"):
        main(["--beside", "nowhere"])


def test_the_table_leaves_failures_out_of_its_means_and_marks_a_real_difference():
    theirs = [Result(1, 0, 10.0 + n, 5.0, 0.01) for n in range(10)]
    ours = [Result(1, 0, 8.0 + 0.8 * n, 5.0, 0.02 * n) for n in range(9)]
    ours.append(Result(0, 1, math.inf, 99.0, 7.0))
    lines = table({"task": ours}, {"task": theirs}, "abc").splitlines()
    old, new = ([cell.strip() for cell in line.split("|")[2:8]] for line in lines[2:])
    assert old == ["abc", "10 of 10", "0 of 10", "14.5", "5.0", "1.0, 1.0"]
    assert new == ["this", "9 of 10", "1 of 10", "11.2 (0.80) *", "5.0 (1.00)", "8.0, 16.0"]


def test_chance_is_seldom_marked():
    random = np.random.default_rng(0)
    assert sum(differs(*random.normal(size=(2, 10))) for _ in range(100)) <= 3
    assert differs([1] * 10 + [0] * 90, [0] * 100) and not differs([1] * 4 + [0] * 96, [0] * 100)


def test_enough_seeds_cover_a_public_task_exactly(shared_data):
    seeds = range(FIRST_SEED, FIRST_SEED + 200)
    assert len({public.barn(seed).number for seed in seeds}) == 200
    runs = {(run.number, run.start_time) for run in map(public.dynabarn, seeds[:180])}
    assert runs == {(world, start) for world in range(60) for start in (0, 300, 600)}
