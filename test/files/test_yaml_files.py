import os
from typing import Annotated

import pytest
from hypothesis import given
from hypothesis import strategies as st

from array_mcts_ros.errors import InputError, located
from array_mcts_ros.files.document import MAX_BYTES, MAX_DEPTH, read_yaml
from array_mcts_ros.files.text import read_text
from array_mcts_ros.files.validation import Flag, Spec, Text, Whole, one_of, rows, validated

TEXT = "# Büro, 5 °\nname: lab\nsize: [1.5, -2]\ninner:\n  on: true\n"


@pytest.fixture
def read(tmp_path):
    def read(content, kind=dict):
        path = tmp_path / "file.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        document = read_yaml(path)
        with located(path):
            return validated(kind, document)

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
    "nul padding": TEXT + "\0" * 4096,
    "an anchor set twice": TEXT.replace("lab", "&a lab").replace("true", "&a true"),
    "python tags": TEXT.replace("[", "!!python/tuple ["),
    "json": '{"name": "lab", "size": [1.5, -2], "inner": {"on": true}}',
}


@pytest.mark.parametrize("form", SAVED)
def test_reads_the_same_however_saved(read, form):
    assert read(SAVED[form]) == {"name": "lab", "size": ["1.5", "-2"], "inner": {"on": "true"}}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("word", ["°", "Büro", "½×µ€ – “é”", "Лодка №1", "水中ロボ", "🚤"])
@pytest.mark.parametrize("lines", [0, 100_000])
def test_text_stays_text_wherever_it_stands(tmp_path, encoding, word, lines):
    text = "t,x\n" + "0.1,2\n" * lines + word.encode(encoding, "replace").decode(encoding) + "\n"
    (tmp_path / "file").write_text(text, encoding)
    assert read_text(tmp_path / "file", 1 << 21)[-20:] == text[-20:]


def test_a_comment_in_another_code_page_is_harmless(read):
    assert read("# 水中ロボ\na: 1".encode("cp932")) == read("# Лодка\na: 1".encode("cp1251"))


@pytest.mark.parametrize(
    ("kind", "written", "value"),
    [
        (float, "5e-2", 0.05),
        (float, "5E-02", 0.05),
        (float, "-.5", -0.5),
        (float, "'+2.'", 2.0),
        (float, "010", 10.0),
        (Whole, "1e3", 1000),
        (Whole, "18446744073709551615", 2**64 - 1),
        (Flag, "0", False),
        (Flag, "FALSE", False),
        (Flag, "Yes", True),
        (Text, "2024", "2024"),
        (Text, "no", "no"),
        (Text, "Büro 2", "Büro 2"),
    ],
)
def test_a_value_gets_the_type_asked_for(read, kind, written, value):
    found = read(f"key: {written}", dict[str, kind])["key"]
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("kind", "written", "cause"),
    [
        (float, b"0,05", "decimal point"),
        (float, b"5 cm", "'5 cm'"),
        (float, b".nan", "finite"),
        (float, b"1e999", "finite"),
        (float, b"true", "'true'"),
        (float, b"", "found nothing"),
        (Whole, b"1.5", "whole"),
        (Flag, b"2", "true or false"),
        (tuple[float, ...], b"1, 2", "brackets"),
        (dict, b"[1]", "key: value"),
        (Text, b'"a\\0b"', "expected text"),
    ],
)
def test_a_doubtful_value_names_file_and_key(read, kind, written, cause):
    with pytest.raises(InputError, match=rf"file\.yaml: outer\.key: .*{cause}"):
        read(b"outer:\n  key: " + written, dict[str, dict[str, kind]])


class Disc(Spec):
    radius: float
    mass: float = 3.0
    mode: Annotated[str, one_of("raw", "scale")] = "raw"


def test_defaults_serve_only_absent_keys(read):
    assert read("radius: 1\nmode: RAW", Disc) == Disc(radius=1, mass=3, mode="raw")
    assert read("radius: 1\nmass: 0", Disc).mass == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mass: 1", "radius: missing$"),
        ("radius: 1\nmass:", "mass: has no value"),
        ("Raduis: 1", "Raduis: unknown key; did you mean 'radius'"),
        ("radius: 1\nmode: scael", "mode: .*did you mean 'scale'"),
    ],
)
def test_a_wrong_key_is_named(read, text, cause):
    with pytest.raises(InputError, match=rf"file\.yaml: {cause}"):
        read(text, Disc)


def test_rows_may_be_written_as_columns(read):
    text = "rows: [{a: 1, b: 5}, {a: 2, b: 5}]\ncolumns: {a: [1, 2], b: 5}"
    tables = read(text, dict[str, Annotated[list[dict[str, float]], rows()]])
    assert tables["rows"] == tables["columns"] == [{"a": 1, "b": 5}, {"a": 2, "b": 5}]


def test_aliases_and_merges(read):
    run = read("x: &x {a: 1, b: 2}\ny: &y {a: 7, c: 4}\nrun: {b: 3, <<: [*x, *y]}")["run"]
    assert run == {"a": "1", "b": "3", "c": "4"}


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
    "line 1: nested deeper": "a: &a [*a]",
    "the limit is 262,144": "#" * (MAX_BYTES + 1),
    "nested deeper than": "a: " + "[" * 100_000,
    "nested deeper": alias_chain(100, 1),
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
        read_yaml(path)
    except InputError as error:
        assert str(error).startswith(str(path)) and len(str(error).splitlines()) == 1
