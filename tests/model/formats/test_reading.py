import contextlib
import gzip
import re
import warnings
import zipfile

import colour
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from lutbox import Lut, LutboxError, LutboxWarning, read_lut, write_lut
from lutbox.support import limits
from lutbox.transforms.steps import Curves, lattice

ROWS = ["0 0 0.125", "1 0 0", "0 0.75 0", "1 0.75 -0.25", "0 0.25 1", "1.5 0.25 1", "0 1 1", "1 1 1"]
HEADER = ['TITLE "Été #1"', "LUT_3D_SIZE 2", "DOMAIN_MIN 0 0 0", "DOMAIN_MAX 1 2 4"]
CLEAN = "\n".join([*HEADER, *ROWS, ""])
CORNERS = [[r, g, b] for b in (0, 4) for g in (0, 2) for r in (0, 1)]
VARIANTS = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "tabs and blank lines": "\n \n\t".join(
        [HEADER[0], *(line.replace(" ", "\t") for line in HEADER[1:] + ROWS)]
    ).encode(),
    "comments": CLEAN.replace("\n", " # note, 1.5\n# 1 2 3\n").encode(),
    "lower case, any order": "\n".join(
        [HEADER[3].lower(), *ROWS[:3], HEADER[0], *ROWS[3:], HEADER[1].lower()]
    ).encode(),
    "decimal commas": CLEAN.replace(".", ",").encode(),
    "commas between": "\n".join([*HEADER, *(row.replace(" ", ",") for row in ROWS)]).encode(),
    "exponents": CLEAN.replace("0.75", "7.5E-1").replace("1.5", "+.15e1").encode(),
}


def save(tmp_path, name, content):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


@pytest.mark.parametrize("variant", VARIANTS)
def test_files_as_people_save_them(tmp_path, variant):
    lut = read_lut(save(tmp_path, "à la mode.CUBE", VARIANTS[variant]))
    assert lut(CORNERS).tolist() == [[float(word) for word in row.split()] for row in ROWS]
    assert lut.title == "Été #1" and lut([0, 1, 0]).tolist() == [0, 0.375, 0.0625]


@pytest.mark.parametrize(("line", "title"), [("TITLE plain words", "plain words"), ('TITLE ""', ""), ("title", "")])
def test_titles(tmp_path, line, title):
    assert read_lut(save(tmp_path, "a.cube", CLEAN.replace(HEADER[0], line))).title == title


@pytest.mark.parametrize(
    ("line", "message"),
    [("LUT_1D_INPUT_RANGE -1 3", "no 1D table"), ("VENDOR_KEY 1 2", "unknown"), ("LUT_IN_VIDEO_RANGE", "legal")],
)
def test_stray_keywords_warn_and_change_nothing(tmp_path, line, message):
    with pytest.warns(LutboxWarning, match=f"line 1.*{message}"):
        assert read_lut(save(tmp_path, "a.cube", f"{line}\n{CLEAN}"))([1, 0, 4]).tolist() == [1.5, 0.25, 1]


def test_a_shaper_and_its_ranges(tmp_path):
    text = "LUT_1D_SIZE 3\nLUT_1D_INPUT_RANGE -1 3\nLUT_3D_SIZE 2\nLUT_3D_INPUT_RANGE 0 10\n0 0 0\n5 2 1\n10 10 10\n"
    text += "".join(f"{r} {g} {b}\n" for b in (0, 1) for g in (0, 1) for r in (0, 1))
    np.testing.assert_allclose(read_lut(save(tmp_path, "a.cube", text))([1, 0, 2]), [0.5, 0.1, 0.55])


def test_archives(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in ("looks/a.cube", "__MACOSX/looks/._a.cube", "readme.txt", "preview.png"):
            archive.writestr(name, CLEAN)
    for path in (tmp_path / "a.zip", save(tmp_path, "a.cube.GZ", gzip.compress(CLEAN.encode()))):
        assert read_lut(path)([1, 0, 4]).tolist() == [1.5, 0.25, 1]


SPI1D = "Version 1\nFrom 0 1\nLength 2\nComponents 1\n{\n0\n1\n}\n"
SPI3D = "SPILUT 1.0\n3 3\n2 2 2\n" + "".join(f"{n >> 2} {n >> 1 & 1} {n & 1} 0 0 0\n" for n in range(8))
CSP = "CSPLUTV100\n3D\n" + "2\n0 1\n0 1\n" * 3 + "2 2 2\n" + "\n".join(ROWS)
CLF = '<ProcessList id="a" compCLFversion="3">\n<LUT1D inBitDepth="32f" outBitDepth="32f">\n<Array dim="2 1">\n0\n1\n'
CLF += "</Array></LUT1D></ProcessList>"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.cube", CLEAN + "1 1 1\n", "line 13: 9 rows, where LUT_3D_SIZE 2 needs only 8"),
        ("a.cube", CLEAN[:-6], "line 11: the file ends after 7 rows"),
        ("a.cube", CLEAN[:-3], "line 12: 3 numbers are needed here, not 2"),
        ("a.cube", CLEAN.replace("0 0.75 0", "NaN 0.75 0"), "line 7: NaN is not a finite"),
        ("a.cube", CLEAN.replace("0 0.75 0", "0 0.75 1.#INF"), "line 7: 1.#INF is not a finite"),
        ("a.cube", CLEAN.replace("1.5", "1e999"), "line 10: 1e999 is not a finite"),
        ("a.cube", CLEAN.replace("1.5", "l.5"), "line 10: 'l.5' is not a number"),
        ("a.cube", CLEAN.replace("SIZE 2", "SIZE 100000"), "line 2: a 3D size must be from 2 to 256"),
        ("a.cube", "LUT_1D_SIZE 1048577\n", "line 1: a 1D size must be from 2 to 1048576"),
        ("a.cube", CLEAN.replace("1 2 4", "1 0 4"), "line 4: the input range must rise"),
        ("a.cube", "\n".join(ROWS), "no LUT_3D_SIZE"),
        ("a.cube", b"", "empty"),
        ("a.cube", b"\x89PNG\0\0\0\rIHDR" + bytes(range(1, 200)), "not a text file"),
        ("a.cube.gz", gzip.compress(CLEAN.encode())[:-12], "cannot be unzipped"),
        ("a.zip", CLEAN, "cannot be unzipped"),
        ("a.txt", "A shopping list", "not a kind of LUT"),
        ("a.png", "A shopping list", "not an image"),
        ("a.spi1d", SPI1D[:-2], "closing }"),
        ("a.spi3d", SPI3D.replace("1 1 1 0", "1 1 0 0"), "line 11: this index is given twice"),
        ("a.csp", CSP.replace("0 1", "1 0", 1), "line 4: a pre-LUT's inputs must rise"),
        ("a.3dl", "Mesh 1 12\n" + "0 0 0\n" * 7, "line 8: the file ends after 7 rows"),
        ("a.clf", CLF.replace("\n1\n", "\nnan\n"), "line 5: nan is not a finite"),
        ("a.clf", CLF.replace('"2 1"', '"3 1"'), "line"),
        ("a.clf", CLF.replace("LUT1D", "LUT3D").replace('"2 1"', '"9999 9999 9999 3"'), "9999"),
    ],
)
def test_bad_files_get_the_file_the_line_and_the_cause(tmp_path, name, content, message):
    with pytest.raises(LutboxError, match=f"{name}.*{re.escape(message)}"):
        read_lut(save(tmp_path, name, content))


def test_a_file_cut_inside_its_last_number_warns(tmp_path):
    with pytest.warns(LutboxWarning, match="cut off"):
        read_lut(save(tmp_path, "a.cube", ("LUT_3D_SIZE 2\n" + "0.250000 0.500000 0.751234\n" * 8)[:-4]))


def test_size_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1 << 20)
    padded = CLEAN.encode() + b"\n" * (1 << 20)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.cube", padded)
    for path in (
        tmp_path / "a.zip",
        save(tmp_path, "a.cube.gz", gzip.compress(padded)),
        save(tmp_path, "a.cube", padded),
    ):
        with pytest.raises(LutboxError, match="limit of 1 MiB"):
            read_lut(path)


def test_a_dark_3dl_prefers_its_header_states_a_guess_and_takes_an_override(tmp_path):
    rows = "0 1023\n" + "0 0 0\n" * 7 + "900 900 900\n"
    assert read_lut(save(tmp_path, "a.3dl", "3DMESH\nMesh 0 12\n" + rows))([1, 1, 1])[0] == 900 / 4095
    with pytest.warns(LutboxWarning, match="guessing 10 bits"):
        assert read_lut(save(tmp_path, "a.3dl", rows))([1, 1, 1])[0] == 900 / 1023
    assert read_lut(tmp_path / "a.3dl", bits=16)([1, 1, 1])[0] == 900 / 65535


@pytest.mark.parametrize("suffix", [".png", ".TIF"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_hald_images(tmp_path, save_image, suffix, dtype, channels):
    top = np.iinfo(dtype).max
    pixels = np.random.default_rng(0).integers(0, top, (8, 8, channels)).astype(dtype)
    lut = read_lut(save_image(tmp_path / f"a{suffix}", pixels, UnassociatedAlpha=1))
    assert lut.size == 4
    np.testing.assert_allclose(lut([1 / 3, 2 / 3, 1]), np.resize(pixels.reshape(64, -1)[1 + 8 + 48, :3], 3) / top)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder, cube = tmp_path_factory.mktemp("fuzz"), Lut.from_table(lattice(3) ** 2, "A")
    curves = Curves.even(lattice(4)[range(4), range(4), range(4)] ** 2)
    shaped = Lut((curves, *cube.stages))
    for suffix, lut in {"cube": shaped, "csp": shaped, "3dl": cube, "spi3d": cube, "spi1d": Lut((curves,))}.items():
        write_lut(lut, folder / f"a.{suffix}")
    return folder


PIECES = [b"", b"\n", b" ", b"#", b"-", b",", b"9" * 30, b"1e400", b"nan", b"0", b"\xff", b"}", b"\0", b"Mesh 99 12\n"]


@settings(max_examples=600)
@given(
    suffix=st.sampled_from(["cube", "csp", "3dl", "spi1d", "spi3d"]),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 20), st.sampled_from(PIECES) | st.binary(max_size=4)), max_size=4
    ),
)
def test_fuzzed_files_are_read_or_refused(samples, suffix, edits):
    data = (samples / f"a.{suffix}").read_bytes()
    for share, length, piece in edits:
        at = int(share**3 * len(data))
        data = data[:at] + piece + data[at + length :]
    with contextlib.suppress(LutboxError), warnings.catch_warnings():
        warnings.simplefilter("ignore", LutboxWarning)
        assert np.isfinite(read_lut(save(samples, f"fuzzed.{suffix}", data)).sample(3)).all()


def through_colour(path, rgb):
    lut = colour.read_LUT(str(path), "Resolve Cube" if "resolve" in str(path) else None)
    for stage in lut if isinstance(lut, colour.LUTSequence) else [lut]:
        if isinstance(stage, colour.LUT3D):
            rgb = stage.apply(rgb, interpolator=colour.algebra.table_interpolation_tetrahedral)
        else:
            rgb = stage.apply(rgb, extrapolator_kwargs={"method": "Constant"})
    return rgb


@pytest.mark.filterwarnings("ignore")
def test_every_shared_file_gives_a_peers_values_or_a_clear_error(shared_data, through_ocio):
    rgb, checked, wrong = np.random.default_rng(0).random((400, 3)), 0, []
    for row in (shared_data / "SOURCES.tsv").read_text().splitlines()[1:]:
        path, notes = shared_data / row.split("\t")[0], row.split("\t")[-1]
        if path.parts[len(shared_data.parts)] in ("footage", "icc") or path.suffix == ".png":
            continue
        checked += 1
        if "INVALID" in notes:
            with pytest.raises(LutboxError, match=path.name):
                read_lut(path)
            continue
        # OpenColorIO joins a .csp's pre-LUT with a spline, where colour and lutbox use straight lines.
        by_colour = "OCIO 2.6 rejects" in notes or (path.suffix == ".csp" and "colour 0.4.7 loads" in notes)
        if path.name == "Explicit_Domain.csp":  # 2×3×4, which colour cannot apply
            assert read_lut(path)([1, 0.5, 0]).tolist() == [1, 0.5, 0]
        elif not np.allclose(
            read_lut(path)(rgb), (through_colour if by_colour else through_ocio)(path, rgb), 1e-4, 1e-4
        ):
            wrong.append(path.name)
    assert checked > 80 and not wrong
