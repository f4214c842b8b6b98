"""Finding a user's function by name."""

import pytest

from array_mcts_ros import InputError
from array_mcts_ros.files.functions import anchored, load_function


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_bytes(
        b"\xef\xbb\xbfdef slow(state, t, params):\r\n    return 2\r\n"
    )
    (tmp_path / "typo.py").write_text("\ndef slow(:\n")
    (tmp_path / "raises.py").write_text("\n\nLIMIT = 1 / 0\n")
    return tmp_path


@pytest.mark.parametrize("name", ["mine:slow", "mine.py:slow", ".\\mine.py : slow"])
def test_a_file_finds_a_module_beside_it(folder, name):
    assert load_function(anchored(name, folder / "scenario.yaml"))(None, 0, None) == 2


def test_any_other_module_is_imported(folder):
    assert (
        load_function(anchored("examples.own_terms:slow", folder / "scenario.yaml")).__name__
        == "slow"
    )


def test_a_file_that_was_edited_is_read_again(folder):
    before = load_function(f"{folder}/mine.py:slow")
    assert load_function(f"{folder}/mine.py:slow") is before
    (folder / "mine.py").write_text("def slow(state, t, params): return 3")
    assert load_function(f"{folder}/mine.py:slow")(None, 0, None) == 3


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("slow", "must be module:function"),
        ("mine:slw", "has no function slw; did you mean 'slow'"),
        ("absent:slow", "No module named 'absent'; put its folder on PYTHONPATH"),
        ("absent.py:slow", "No such file"),
        ("typo:slow", r"SyntaxError.*typo.py, line 2"),
        ("raises:slow", r"ZeroDivisionError.*raises.py, line 3"),
    ],
)
def test_a_wrong_name_gets_its_cause(folder, name, words):
    with pytest.raises(InputError, match=words):
        load_function(anchored(name, folder / "scenario.yaml"))
