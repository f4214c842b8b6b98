import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest
from PIL import Image

from array_mcts_ros.errors import InputError
from array_mcts_ros.maps import GridMap

GREY = np.uint8([[0, 205, 254], [254, 254, 0]])
CELLS = [[0, 0, 100], [100, -1, 0]]
TEXT_PGM = "P2\n# Büro\n3 2 # size\n255\n0 205 254\n# second row\n254 254 0\n"
SPEC = {
    "image": "floor 1.img",
    "resolution": "5e-2",
    "origin": "[1, -2.5, 0.5]",
    "negate": "0",
    "occupied_thresh": "0.65",
    "free_thresh": "0.196",
}


def pgm(grey):
    return b"P5\n# CREATOR: test\n%d %d\n255\n" % np.shape(grey)[::-1] + np.uint8(grey).tobytes()


def png(samples, colour_type, bits, size=None, **chunks):
    """Written by hand, because Pillow cannot write most of these."""
    samples = np.array(samples)
    rows = [np.packbits(row.reshape(-1, 1) >> np.arange(bits)[::-1] & 1) for row in samples]
    header = struct.pack(">IIBBxxx", *(size or samples.shape[1::-1]), bits, colour_type)
    data = zlib.compress(b"".join(b"\0" + row.tobytes() for row in rows))
    content = b"\x89PNG\r\n\x1a\n"
    for name, body in {"IHDR": header, **chunks, "IDAT": data, "IEND": b""}.items():
        chunk = name.encode() + body
        content += struct.pack(">I", len(body)) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return content


@pytest.fixture
def load(tmp_path):
    def load(picture=None, **changes):
        (tmp_path / SPEC["image"]).write_bytes(pgm(GREY) if picture is None else picture)
        lines = [f"{key}: {value}" for key, value in (SPEC | changes).items() if value is not None]
        (tmp_path / "map.yaml").write_text("\n".join(lines))
        return GridMap.load(tmp_path / "map.yaml")

    return load


def test_the_top_row_of_the_image_is_the_last_of_the_grid(load):
    grid = load()
    assert (grid.cells.tolist(), grid.resolution, grid.origin) == (CELLS, 0.05, (1, -2.5, 0.5))


DEEP = GREY.astype(int) * 257
IMAGES = {
    "text pgm": TEXT_PGM.encode("latin-1"),
    "text pgm, crlf": TEXT_PGM.replace("\n", "\r\n").encode(),
    **{f"text pgm, {e}": TEXT_PGM.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le")},
    "text pgm out of 10": b"P2 3 2 10 0 7 10 10 10 0",
    "16-bit pgm": b"P5 3 2 65535\n" + DEEP.astype(">u2").tobytes(),
    "grey png": png(GREY, 0, 8),
    "16-bit grey png": png(DEEP, 0, 16),
    "16-bit colour png": png(np.dstack([DEEP] * 3), 2, 16),
    "opaque alpha png": png(np.dstack([GREY, np.full_like(GREY, 255)]), 4, 8),
    "palette png": png(
        [[2, 0, 1], [1, 1, 2]], 3, 2, PLTE=np.uint8([205, 254, 0]).repeat(3).tobytes()
    ),
}


@pytest.mark.parametrize("form", IMAGES)
def test_every_form_of_image_gives_the_same_cells(load, form):
    assert load(IMAGES[form]).cells.tolist() == CELLS


@pytest.mark.parametrize("suffix", ["bmp", "gif", "tif", "ppm"])
def test_other_formats(load, tmp_path, suffix):
    Image.fromarray(GREY).convert("RGB").save(tmp_path / f"other.{suffix}")
    assert load(image=f"other.{suffix}").cells.tolist() == CELLS


# A black pixel, then a white one that is transparent.
TRANSPARENT = {
    "grey and alpha": png([[[0, 255], [255, 254]]], 4, 8),
    "colour and alpha": png([[[0, 0, 0, 255], [255, 255, 255, 0]]], 6, 8),
    "palette": png([[0, 1]], 3, 1, PLTE=b"\0\0\0\xff\xff\xff", tRNS=b"\xff\x80"),
    "16-bit colour key": png([[[0] * 3, [0xFF00] * 3]], 2, 16, tRNS=b"\xff\0" * 3),
    **{
        f"{bits}-bit key": png([[0, 2**bits - 1]], 0, bits, tRNS=struct.pack(">H", 2**bits - 1))
        for bits in (1, 2, 4, 8, 16)
    },
}


@pytest.mark.parametrize("mode", ["trinary", "scale"])
@pytest.mark.parametrize("form", TRANSPARENT)
def test_any_transparency_is_unknown(load, form, mode):
    assert load(TRANSPARENT[form], mode=mode).cells.tolist() == [[100, -1]]


@pytest.mark.parametrize(
    ("changes", "grey", "cells"),
    [
        ({}, [89, 90, 205, 206], [100, -1, -1, 0]),
        ({"negate": "true"}, [49, 50, 165, 166], [0, -1, -1, 100]),
        ({"negate": 1, "free_thresh": 0.2, "occupied_thresh": 0.8}, [51, 52, 204], [0, -1, 100]),
        ({"mode": "SCALE", "negate": "false"}, [0, 128, 205, 255], [100, 67, 0, 0]),
        ({"mode": "Scale", "free_thresh": 0, "occupied_thresh": 1}, [0, 51, 255], [100, 80, 0]),
        ({"mode": "raw", "negate": 1}, [0, 42, 100, 101, 255], [0, 42, 100, -1, -1]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*grey 205")
def test_modes_and_thresholds(load, changes, grey, cells):
    assert load(pgm([grey]), **changes).cells.tolist() == [cells]


@pytest.mark.filterwarnings("error")
def test_unknown_grey_made_free_gets_a_warning(load):
    with pytest.warns(UserWarning, match=r"map\.yaml: free_thresh: makes grey 205"):
        assert load(free_thresh=0.25).cells[1, 1] == 0
    assert load(pgm([[0, 254]]), free_thresh=0.25).cells.tolist() == [[100, 0]]  # no such grey
    assert load().cells[1, 1] == -1


def test_an_extra_key_is_ignored_with_a_suggestion(load):
    with pytest.warns(UserWarning, match="mdoe: unknown key; did you mean 'mode'"):
        assert load(mdoe="raw").cells.tolist() == CELLS


def test_home_and_windows_paths(load, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert load(image=r".\floor 1.img").cells.tolist() == CELLS
    assert load(image="~/floor 1.img").cells.tolist() == CELLS
    assert GridMap.load("~/map.yaml").cells.tolist() == CELLS


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"resolution": 0}, "resolution: must be greater than 0"),
        ({"negate": None}, "negate: missing"),
        ({"origin": "[0,0, 0,0, 0,0]"}, "origin: expected 3 numbers, found 6"),
        ({"occupied_thresh": 65}, "occupied_thresh: must be less than or equal to 1, not '65'"),
        ({"free_thresh": 0.7}, "free_thresh: 0.7 is above"),
        ({"mode": "ternary"}, "mode: .*did you mean 'trinary'"),
        ({"image": "absent.pgm"}, r"image: .*absent\.pgm: cannot be read"),
        ({"picture": b"words"}, "image: .*is not a PGM"),
        ({"picture": pgm(GREY)[:-2]}, "image: .*cannot be decoded"),
        # Headers alone: decoding would have found these truncated.
        ({"picture": b"P5 5001 5000 255\n"}, "image: .*over the limit"),
        ({"picture": png([[0]], 0, 8, size=(10_000, 10_000))}, "image: .*over the limit"),
        ({"picture": png([[0]], 0, 8, size=(10**6, 10**6))}, "image: .*over the limit"),
    ],
)
def test_refused_maps(load, changes, cause):
    with pytest.raises(InputError, match=rf"map\.yaml: {cause}"):
        load(**changes)


def test_an_image_in_place_of_its_yaml_file():
    with pytest.raises(InputError, match="give the YAML file"):
        GridMap.load("depot.PGM")


@pytest.mark.parametrize("cells", [CELLS, [list(range(-1, 101))]])
def test_saved_maps_load_back_exactly(tmp_path, cells):
    path = tmp_path / "new folder" / "Büro: #1.yaml"
    GridMap(cells, 1e-5, (0.1, -1 / 3, 3.0)).save(path)
    grid = GridMap.load(path)
    assert (grid.cells.tolist(), grid.resolution, grid.origin) == (cells, 1e-5, (0.1, -1 / 3, 3))


def test_refused_saves(tmp_path):
    (tmp_path / "file").touch()
    for name, cause in [("map.pgm", "must end in .yaml"), ("file/map.yaml", "cannot be written")]:
        with pytest.raises(InputError, match=cause):
            GridMap(CELLS, 1).save(tmp_path / name)


MOVING_AI = "type octile\nheight 2\nwidth 4\nmap\n@.GS\n.OTW\n"


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_moving_ai(tmp_path, encoding):
    (tmp_path / "a.MAP").write_text(MOVING_AI, encoding, newline="\r\n")
    grid = GridMap.load(tmp_path / "a.MAP")
    assert (grid.cells.tolist(), grid.resolution) == ([[0, 100, 100, 100], [100, 0, 0, 0]], 0.5)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("map\n", "", "not a Moving AI map"),
        ("width 4", "width four", "width: expected"),
        ("height 2", "height 3", "has 2 rows"),
        ("height 2", "height 1", "has more rows"),
        ("height 2", "height 999999999", "over the limit"),
        (".OTW", ".OT", "row 2 has 3 cells"),
        ("G", "é", "row 1: 'é'"),
    ],
)
def test_refused_moving_ai_maps(tmp_path, old, new, cause):
    (tmp_path / "a.map").write_text(MOVING_AI.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=rf"a\.map: .*{cause}"):
        GridMap.load(tmp_path / "a.map")


@pytest.mark.parametrize(
    ("name", "shape", "unknown_free_occupied"),
    [
        ("maps/100by100_20.yaml", (2000, 2000), [0, 3175585, 824415]),
        ("maps/depot.yaml", (307, 604), [0, 179481, 5947]),
        ("maps/depot_speed.yaml", (307, 604), [0, 123746, 3735]),
        ("maps/tb3_sandbox.yaml", (384, 384), [138683, 7903, 870]),
        ("maps/testmap.yaml", (10, 10), [0, 71, 29]),
        ("maps/warehouse.yaml", (1674, 1006), [230801, 1422292, 30951]),
        ("movingai/maze-32-32-4.map", (32, 32), [0, 790, 234]),
        ("movingai/room-64-64-8.map", (64, 64), [0, 3232, 864]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*depot.yaml.*grey 205")
def test_public_maps(shared_data, name, shape, unknown_free_occupied):
    cells = GridMap.load(shared_data / name).cells
    assert cells.shape == shape
    assert [(cells == value).sum() for value in (-1, 0, 100)] == unknown_free_occupied


def test_pillow_is_not_imported_until_an_image_is_read():
    code = "import sys, array_mcts_ros.maps.map_server; print('PIL' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
