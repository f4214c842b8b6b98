"""The guides' commands work as written. test/ros runs the one for a real robot."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


def run_blocks(page, language, folder):
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    program = ["bash", "-ec"] if language == "bash" else [sys.executable, "-c"]
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = subprocess.run(
        [*program, "\n".join(blocks)], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_own_vehicle(tmp_path):
    pytest.importorskip("rclpy", reason="the demo needs ROS 2")
    output = run_blocks("docs/own-vehicle.md", "bash", tmp_path)
    assert "the goal can be reached" in output
    assert "with 0 contacts" in output
    assert "| trips | 3 of 3 | 0 |" in output
    assert (tmp_path / "out" / "demo.gif").stat().st_size > 10_000


def test_own_boat(tmp_path):
    pytest.importorskip("rclpy", reason="the demo needs ROS 2")
    output = run_blocks("docs/own-boat.md", "bash", tmp_path)
    assert "with 0 contacts" in output
    assert float(re.search(r"from the reference was (\S+) m", output)[1]) < 0.2
    assert (tmp_path / "out" / "demo.html").exists()


def test_own_problem():
    assert "[" in run_blocks("docs/own-problem.md", "python", ROOT)
    output = run_blocks("docs/own-problem.md", "bash", ROOT)
    # Dynamic programming values these at 10.2 and 10.7, and every other order lower.
    assert re.search("With 0 in stock, order [45]", output)
    assert "With 6 in stock, order 0" in output
    assert "Upright after" in output
    assert "Columns: " in output


def test_actuators(tmp_path):
    run_blocks("docs/actuators.md", "python", tmp_path)


@pytest.mark.parametrize("page", ["planner", "hulls", "extending", "following"])
def test_a_pages_example(page, tmp_path):
    assert "navigating" in run_blocks(f"docs/{page}.md", "python", tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
        assert (page.parent / target).exists(), target


def test_the_readmes_example():
    assert "Arrived" in run_blocks("README.md", "python", ROOT)
