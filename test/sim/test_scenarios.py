"""A scenario's events, its name in the outputs, and BARN's own files."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from array_mcts_ros import GridMap, InputError, Planner, Rudder
from array_mcts_ros.cli.main import main
from array_mcts_ros.sim.flight import ScenarioLoop, fly, planner_for
from array_mcts_ros.sim.plant import Mismatch
from array_mcts_ros.sim.results import ResultsFile
from array_mcts_ros.sim.scenario import load_runs
from array_mcts_ros.sim.summary import save_plots, summary_table

TRIP = "map: open.yaml\nstart: [1, 2, 0]\ngoal: [9, 2, 0]\nsimulations: 128\nsettle: 2\n"


def run_of(folder, text=""):
    cells = np.zeros((40, 100), bool)
    GridMap(cells, 0.1).save(folder / "open.yaml")
    cells[:28, 60] = True
    GridMap(cells, 0.1).save(folder / "walled.yaml")
    (folder / "trip.yaml").write_text(TRIP + text)
    return load_runs(folder / "trip.yaml")[0]


def test_lost_odometry_stops_it_blind_and_the_run_repeats(tmp_path):
    run = run_of(tmp_path, "plant: {thrust_noise: 0.05}\nevents: [{at: 3, lose_odometry: 8}]")
    log = fly(run)
    assert log.score.succeeded and np.array_equal(fly(run).states, log.states)
    speeds = np.hypot(*log.states[:, 3:5].T)
    assert speeds[100] < 0.05 and speeds[30] > 0.3 and not log.thrusts[100].any()


@pytest.mark.parametrize(("lateness", "note"), [(0.2, ""), (0.5, "no usable odometry")])
def test_late_odometry_is_flown_on_up_to_the_timeout(tmp_path, lateness, note):
    run = run_of(tmp_path, f"time_limit: 25\nevents: [{{at: 1, delay_odometry: {lateness}}}]")
    score = fly(run).score
    assert score.succeeded == (not note) and note in score.note


def test_a_changed_map_is_there_for_the_planner_and_the_plant(tmp_path):
    run = run_of(tmp_path, "events: [{at: 2, map: walled.yaml}]")
    log = fly(run)
    assert log.score.succeeded and log.states[:, 1].max() > 3.05
    flight = ScenarioLoop(run, planner_for(run))
    while flight.time < 2:
        flight.step()
    assert flight.plant.grid.cells.any()
    assert run.key != run_of(tmp_path, "events: [{at: 2, map: open.yaml}]").key


def test_the_last_goal_is_the_one_that_counts(tmp_path):
    log = fly(run_of(tmp_path, "events: [{at: 25, goal: [7, 3, 1]}, {at: 1, goal: [2, 2, 0]}]"))
    assert log.states[249, :2] == pytest.approx((2, 2), abs=0.05)
    assert log.states[-1, :3] == pytest.approx((7, 3, 1), abs=0.05)
    assert log.score.succeeded and log.score.time > 25


def test_a_bug_in_the_planner_fails_the_run(tmp_path, monkeypatch):
    run = run_of(tmp_path)
    planner = planner_for(run)
    monkeypatch.setattr(Planner, "plan", lambda *_, **__: 1 / 0)
    assert "search failed: ZeroDivisionError" in fly(run, planner).score.note


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ("{at: 1}", r"events\[0\]: give one or more of"),
        ("{goal: [1, 1, 0]}", r"events\[0\].at: missing"),
        ("{at: 1, lose_odometry: -2}", "lose_odometry: must be greater than or equal to 0"),
        ("{at: 1, lose_odometri: 2}", "did you mean 'lose_odometry'"),
        ("{at: 1, map: nowhere.yaml}", "nowhere.yaml"),
    ],
)
def test_a_bad_event_is_named(tmp_path, event, message):
    with pytest.raises(InputError, match=f"trip.yaml.*{message}"):
        run_of(tmp_path, f"events: [{event}]")


@pytest.fixture(scope="module")
def score(tmp_path_factory):
    return fly(run_of(tmp_path_factory.mktemp("score"), "time_limit: 0.3")).score


@pytest.mark.parametrize(
    ("name", "cell", "markdown"),
    [
        ("=1+1", "'=1+1", "=1+1"),
        ("'@x", "''@x", "'@x"),
        ("'tis", "'tis", "'tis"),
        ("-2", "'-2", r"\-2"),
        ('a, "b"  c', 'a, "b"  c', 'a, "b"  c'),
        ("a|<b>&", "a|<b>&", r"a\|&lt;b&gt;&amp;"),
        (r"*a* _b_ c_d [e](f) \ $", r"*a* _b_ c_d [e](f) \ $", r"\*a\* \_b\_ c_d \[e\](f) \\ \$"),
    ],
)
def test_a_name_stays_text(tmp_path, score, name, cell, markdown):
    path, named = tmp_path / "results.csv", replace(score, scenario=name)
    ResultsFile(path).add(named)
    with path.open(newline="") as file:
        assert next(csv.DictReader(file))["scenario"] == cell
    assert ResultsFile(path).scores[score.key].scenario == name
    assert f"\n| {markdown} | 0 of 1 |" in summary_table([named])
    assert f"\n- {markdown} run 0" in summary_table([named])


def test_a_row_cut_short_inside_quotes_loses_no_other(tmp_path, score):
    path = tmp_path / "results.csv"
    ResultsFile(path)
    with path.open("a") as file:
        file.write('"a, b')
    ResultsFile(path).add(score)
    assert list(ResultsFile(path).scores) == [score.key]


def test_plots_of_small_and_large_vehicles_are_logarithmic(tmp_path, score, monkeypatch):
    figures = []
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda f, *_, **__: figures.append(f))
    small = replace(score, scenario="$small", time=10.0, fuel=50.0, least_clearance=0.05)
    large = replace(small, scenario="large", time=60.0, fuel=9e4, least_clearance=2.4)
    save_plots(tmp_path / "a.png", [small, large, replace(score, least_clearance=-0.1)])
    assert [axes.get_xscale() for axes in figures[0].axes] == ["linear", "log", "log"]
    for axes in figures[0].axes:
        assert sum(len(dots.get_offsets()) for dots in axes.collections) == 3


def barn_world(*places, radius=0.075):
    def model(name, pose, shape):
        link = f"<link><collision><geometry>{shape}</geometry></collision></link>"
        return f"<model name='{name}'><pose frame=''>{pose} 0 0 0 0</pose>{link}</model>"

    cylinder = f"<cylinder><radius>{radius}</radius></cylinder>"
    models = "".join(model(f"c{n}", f"{x} {y}", cylinder) for n, (x, y) in enumerate(places))
    return f"<sdf><world>{model('ground', '0 0', '<plane/>')}{models}</world></sdf>"


def test_a_scenario_reads_barns_own_files(tmp_path):
    (tmp_path / "world_4.world").write_text(barn_world((-2.175, 5.025), (-4.275, 0.225)))
    (tmp_path / "world_7.world").write_text(barn_world((-0.225, 9.525)))
    for text, cells in (
        ("barn: .\nseed: 4", [[[1, 1], [33, 15]]]),
        ("barn: .\nruns: 2\nworlds: [7, 4]", [[[63, 28]], [[1, 1], [33, 15]]]),
        ("barn: world_7.world", [[[63, 28]]]),
    ):
        (tmp_path / "b.yaml").write_text(text)
        grids = [run.course.grid for run in load_runs(tmp_path / "b.yaml")]
        assert [(np.argwhere(grid.cells[1:-1, 1:-1]) + 1).tolist() for grid in grids] == cells


@pytest.mark.parametrize(
    ("world", "keys", "message"),
    [
        (barn_world((-2.2, 5.025)), "", "model c0 is not a cylinder on BARN's grid"),
        (barn_world((-2.175, 5.025), radius=0.5), "", "model c0 is not"),
        (barn_world((0.075, 5.025)), "", "model c0 is not"),
        (barn_world(("nan", 5.025)), "", "model c0 is not"),
        (barn_world(), "", "has no cylinders"),
        ("<sdf>", "", "is not XML"),
        ("", "seed: 1", "world_1.world: cannot be read"),
        ("", "runs: 2\nworlds: [0]", "worlds: has 1, but seed and runs need 2"),
    ],
)
def test_a_file_that_is_not_a_barn_world_is_refused(tmp_path, world, keys, message):
    (tmp_path / "world_0.world").write_text(world)
    (tmp_path / "b.yaml").write_text(f"barn: .\n{keys}")
    with pytest.raises(InputError, match=message):
        load_runs(tmp_path / "b.yaml")


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out.startswith("array-mcts 0.")


def test_a_scenario_sets_the_weather_and_the_thrusters_faults(tmp_path):
    plant = "plant: {current: [0.1, 0.2], gust: 0.1, gust_time: 2, lag: 0.1, dead_band: 0.05}\n"
    run = run_of(tmp_path, plant + "events: [{at: 1, fail_thruster: 2, thrust_left: 0.5}]")
    assert run.plant == Mismatch(current=(0.1, 0.2), gust=0.1, gust_time=2, lag=0.1, dead_band=0.05)
    planner = planner_for(run)
    assert fly(run, planner).score.succeeded
    assert planner.findings.strengths == pytest.approx([1, 1, 0.5, 1, 1, 1, 1, 1], abs=0.12)


def test_a_scenario_can_stick_a_valve_open(tmp_path):
    run = run_of(tmp_path, "events: [{at: 1, stick_thruster: 2}]")
    planner = planner_for(run)
    assert fly(run, planner).score.succeeded
    assert [number for number, _ in planner.findings.stuck] == [2]


def test_each_of_those_changes_the_key(tmp_path):
    texts = ["", *(f"plant: {{{key}: 0.1}}" for key in ("gust", "gust_time", "lag", "dead_band"))]
    runs = [run_of(tmp_path, text) for text in (*texts, "plant: {current: [0, 0.1]}")]
    runs += [run_of(tmp_path, f"events: [{{at: 1, stick_thruster: {n}}}]") for n in (0, 1)]
    runs.append(replace(runs[0], vehicle=replace(runs[0].vehicle, rudders=[Rudder(-1, 1)])))
    for figure in ({"lag": 0.1}, {"dead_band": 0.1}, {"steering": (-1, 1)}, {"stuck_at": 1}):
        thrusters = [replace(each, **figure) for each in runs[0].vehicle.thrusters]
        runs.append(replace(runs[0], vehicle=replace(runs[0].vehicle, thrusters=thrusters)))
    assert len({run.key for run in runs}) == len(runs)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("events: [{at: 1, stick_thruster: 8}]", "stick_thruster must be from 0 to 7"),
        ("events: [{at: 1, fail_thruster: 8}]", "fail_thruster must be from 0 to 7"),
        (
            "events: [{at: 1, fail_thruster: 0, thrust_left: 50}]",
            "thrust_left: must be less than or equal to 1",
        ),
        ("events: [{at: 1, goal: [2, 2, 0], thrust_left: 0.5}]", "needs fail_thruster"),
        ("plant: {dead_band: 10}", "plant.dead_band: must be less than or equal to 0.5"),
        ("plant: {current: [1, 0, 0]}", "current: expected 2 numbers"),
    ],
)
def test_a_bad_fault_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        run_of(tmp_path, text)


@pytest.mark.parametrize(("separator", "encoding"), [(";", "cp1252"), ("\t", "utf-16")])
def test_results_that_a_spreadsheet_saved_are_read_and_kept(tmp_path, score, separator, encoding):
    path, score = tmp_path / "results.csv", replace(score, scenario="Büro")
    (first := ResultsFile(path)).add(score)
    header, row = csv.reader(path.read_text().splitlines())
    row = [cell.replace(".", ",") if cell[:1].isdigit() else cell for cell in row]
    with path.open("w", encoding=encoding, newline="") as file:
        rows = [*map(str.title, header[::-1]), "Mine"], [*row[::-1], "keep this"]
        csv.writer(file, delimiter=separator).writerows(rows)
    saved = path.read_bytes()
    assert ResultsFile(path).scores == first.scores == ResultsFile(path).scores
    assert path.with_name("results.old1.csv").read_bytes() == saved
