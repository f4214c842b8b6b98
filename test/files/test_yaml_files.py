import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from array_mcts_ros.errors import InputError
from array_mcts_ros.files import read_yaml
from array_mcts_ros.files.document import MAX_BYTES, MAX_DEPTH

TEXT = "# Büro, 5 °\nname: lab\nsize: [1.5, -2]\ninner:\n  on: true\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "file.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_yaml(path)

    return read


SAVED = {
    **{
        encoding: TEXT.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")
    },
    "marked big-endian": ("\ufeff" + TEXT).encode("utf-16-be"),
    "cp1252 ellipsis": TEXT.replace("5 ", "… a: ").encode("cp1252"),
    "encoded twice": TEXT.replace("5 ", "… a: ").encode().decode("latin-1"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "tabs": TEXT.replace(": ", ":\t").replace("\n", "\t\n\t\n"),
    "no-break spaces": TEXT.replace(" ", "\xa0"),
    "typeset minus": TEXT.replace("-", "\N{MINUS SIGN}"),
    "dos end": TEXT + "\x1a",
    "document marks": f"---\n{TEXT}---\n",
    "python tags": TEXT.replace("[", "!!python/tuple ["),
    "json": '{"name": "lab", "size": [1.5, -2], "inner": {"on": true}}',
}


@pytest.mark.parametrize("form", SAVED)
def test_reads_the_same_however_saved(read, form):
    spec = read(SAVED[form])
    assert list(spec) == ["name", "size", "inner"]
    assert spec.text("name") == "lab"
    assert spec.numbers("size", 2) == (1.5, -2.0)
    assert spec.section("inner").flag("on") is True


@pytest.mark.parametrize(
    ("getter", "written", "value"),
    [
        ("number", "5e-2", 0.05),
        ("number", "5E-02", 0.05),
        ("number", "-.5", -0.5),
        ("number", "'+2.'", 2.0),
        ("number", "010", 10.0),
        ("integer", "1e3", 1000),
        ("integer", "18446744073709551615", 2**64 - 1),
        ("flag", "0", False),
        ("flag", "FALSE", False),
        ("flag", "Yes", True),
        ("text", "2024", "2024"),
        ("text", "no", "no"),
        ("text", "Büro 2", "Büro 2"),
    ],
)
def test_a_value_gets_the_type_asked_for(read, getter, written, value):
    found = getattr(read(f"key: {written}"), getter)("key")
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("getter", "written", "cause"),
    [
        ("number", b"0,05", "decimal point"),
        ("number", b"5 cm", "'5 cm'"),
        ("number", b".nan", "finite"),
        ("number", b"1e999", "finite"),
        ("number", b"true", "'true'"),
        ("number", b"", "found nothing"),
        ("integer", b"1.5", "whole"),
        ("flag", b"2", "true or false"),
        ("numbers", b"1, 2", "brackets"),
        ("section", b"[1]", "key: value"),
        ("text", "Büro".encode("latin-1"), "UTF-8"),
        ("path", b'"a\\0b"', "retype"),
    ],
)
def test_a_doubtful_value_names_file_and_key(read, getter, written, cause):
    inner = read(b"outer:\n  key: " + written).section("outer")
    with pytest.raises(InputError, match=rf"file\.yaml: outer\.key: .*{cause}"):
        getattr(inner, getter)("key")


def test_defaults_serve_only_absent_keys(read):
    spec = read("a: 0")
    assert (spec.number("a", 3.0), spec.number("b", 0.0), spec.flag("b", False)) == (0, 0, False)
    assert list(spec.section("b", optional=True)) == []
    with pytest.raises(InputError, match="b: missing$"):
        spec.number("b")


def test_misspellings_get_a_suggestion(read):
    spec = read("Raduis: 1\nmode: scael")
    with pytest.raises(InputError, match="Raduis: unknown key; did you mean 'radius'"):
        spec.only(["mode", "radius"])
    with pytest.raises(InputError, match="radius: missing; is 'Raduis'"):
        spec.number("radius")
    with pytest.raises(InputError, match="mode: .*did you mean 'scale'"):
        spec.choice("mode", ["raw", "scale"])


def test_rows_may_be_written_as_columns(read):
    spec = read("rows: [{a: 1, b: 5}, {a: 2, b: 5}]\ncolumns: {a: [1, 2], b: 5}")
    for key in spec:
        assert [(r.number("a"), r.number("b")) for r in spec.sections(key)] == [(1, 5), (2, 5)]


def test_aliases_and_merges(read):
    run = read("x: &x {a: 1, b: 2}\ny: &y {a: 7, c: 4}\nrun: {b: 3, <<: [*x, *y]}").section("run")
    assert [run.number(key) for key in "abc"] == [1, 3, 4]


def alias_chain(levels, width):
    lines = (f"k{i}: &k{i} [{', '.join([f'*k{i - 1}'] * width)}]" for i in range(1, levels))
    return "\n".join(["k0: &k0 x", *lines])


REFUSED = {
    "is empty": "# nothing\n",
    "key: value": "just words",
    "not a text file": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "2 YAML documents": "a: 1\n---\na: 2",
    "line 2: 'a' is given twice": "a: 1\na: 2",
    "line 2: indented with a tab": "a:\n\tb: 1",
    "flow sequence from line 1": "a: [1, 2\nb: 3",
    "key must be a name": "[a]: 1",
    "escape in double quotes": r'a: "\U99999999"',
    "no complete &a": "a: &a [*a]",
    "the limit is 262,144": "#" * (MAX_BYTES + 1),
    "line 1: nested deeper": "a: " + "[" * 100_000,
    "line 33: nested deeper": alias_chain(100, 1),
    "aliases expanded": alias_chain(12, 9),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refused_documents(read, cause):
    with pytest.raises(InputError, match=rf"file\.yaml: .*{cause}"):
        read(REFUSED[cause])


def test_the_deepest_allowed_nesting_is_read(read):
    assert "a" in read("a: " + "[" * MAX_DEPTH + "]" * MAX_DEPTH)


def test_what_is_not_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in [("", "folder"), ("absent", "No such file"), ("pipe", "not an ordinary")]:
        with pytest.raises(InputError, match=cause):
            read_yaml(tmp_path / name)


PIECES = [*"[]{},:-?|>#'\"\\\n\t %!a1", ": ", "\n  ", "&a ", "*a", "<<: ", "---\n", "\\U9", "\x85"]


@given(st.binary() | st.lists(st.sampled_from(PIECES)).map(lambda p: "".join(["a: ", *p]).encode()))
def test_any_bytes_are_read_or_refused_in_one_line(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    path.write_bytes(content)
    try:
        read_yaml(path).number("a")
    except InputError as error:
        assert str(error).startswith(str(path)) and len(str(error).splitlines()) == 1
