import hashlib
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from lutbox import Bundle, Display, Format, LutboxError, read_bundle, write_bundle
from lutbox.hardware.words import to_words

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture
def copy(bundle_path, tmp_path):
    return shutil.copytree(bundle_path, tmp_path / "copy")


def test_every_rom_format_holds_the_same_words(fitted, bundle_path):
    for memory in fitted.format.memories:
        words, stem = to_words(fitted.tables)[memory.name].tolist(), bundle_path / memory.name
        mem, coe, mif = (stem.with_suffix(suffix).read_text() for suffix in (".mem", ".coe", ".mif"))
        raw, step = stem.with_suffix(".bin").read_bytes(), -(-memory.width // 8)
        assert [int(word, 16) for word in mem.split()] == words
        assert [int(word, 16) for word in coe.split("vector=")[1].strip("\n;").split(",")] == words
        assert [(int(a, 16), int(w, 16)) for a, w in re.findall(r"(\w+) : (\w+);", mif)] == list(enumerate(words))
        assert f"DEPTH = {memory.depth};\nWIDTH = {memory.width};" in mif
        assert [int.from_bytes(raw[at : at + step], "little") for at in range(0, len(raw), step)] == words


def test_a_vertex_word_is_green_blue_red_from_bit_0(fitted):
    red, green, blue = fitted.tables.vertices[0, 1, 5].tolist()
    assert to_words(fitted.tables)["bank2"][(9 + 5) // 4] == green | blue << 12 | red << 24


def test_round_trip(fitted, bundle_path):
    again = read_bundle(bundle_path)
    assert (again.format, again.display, again.error) == (fitted.format, fitted.display, fitted.error)
    np.testing.assert_array_equal(again.tables.vertices, fitted.tables.vertices)


def test_version_1_still_opens():
    bundle = read_bundle(DATA / "bundle-v1")
    expected = json.loads((DATA / "expected.json").read_text())["bundle-v1"]
    assert bundle.tables(expected["inputs"]).tolist() == expected["outputs"]
    assert (bundle.display.name, bundle.input_range, bundle.reference["name"]) == ("pq", "legal", "logc3-pq1000")


def test_version_2_still_opens():
    bundle = read_bundle(DATA / "bundle-v2")
    expected = json.loads((DATA / "expected.json").read_text())["bundle-v2"]
    assert bundle.tables(expected["inputs"]).tolist() == expected["outputs"]
    assert (bundle.format.matrix, bundle.format.detail_vertices) == (True, 24)


def test_a_bundle_without_the_stages_of_version_2_is_written_as_version_1(tmp_path):
    write_bundle(read_bundle(DATA / "bundle-v1"), tmp_path / "again")
    old, new = (
        json.loads((folder / "manifest.json").read_text()) for folder in (DATA / "bundle-v1", tmp_path / "again")
    )
    assert all(new[key] == old[key] for key in old.keys() | new.keys() if key not in ("written_by", "checksum"))


@pytest.mark.parametrize("stage", [{"matrix": True}, {"detail_vertices": 8}, {"grade": True}])
def test_any_stage_of_version_2_makes_a_bundle_of_version_2(random_tables, tmp_path, stage):
    write_bundle(Bundle(random_tables(Format(size=2, shapers=1, **stage)), Display("pq")), tmp_path / "look")
    assert json.loads((tmp_path / "look" / "manifest.json").read_text())["format_version"] == 2


def test_everything_that_a_look_loads_is_a_rom_image_and_counts(detailed, tmp_path):
    write_bundle(detailed, tmp_path / "look")
    sizes = {f.stem: re.findall(r"(?:DEPTH|WIDTH) = (\d+)", f.read_text()) for f in (tmp_path / "look").glob("*.mif")}
    assert {"input_curve", "matrix", "index0", "detail3"} < set(sizes)
    assert sum(int(depth) * int(width) for depth, width in sizes.values()) == detailed.format.table_bits
    assert json.loads((tmp_path / "look" / "manifest.json").read_text())["format_version"] == 2
    again = read_bundle(tmp_path / "look").tables.content
    assert all(np.array_equal(again[name], values) for name, values in detailed.tables.content.items())


@pytest.mark.parametrize("name", ["bank1.mem", "bank3.bin", "shaper.coe", "curve.mif", "manifest.json"])
@pytest.mark.parametrize("harm", ["change", "cut", "delete"])
def test_damage_is_refused_by_name(copy, name, harm):
    data = (copy / name).read_bytes()
    if harm == "delete":
        (copy / name).unlink()
    else:
        changed = data.replace(b'"output_range": "full"', b'"output_range": "legal"') if "json" in name else data[::-1]
        (copy / name).write_bytes(changed if harm == "change" else data[:-9])
    with pytest.raises(LutboxError, match=name):
        read_bundle(copy)


def test_images_that_disagree_are_refused_even_with_sound_checksums(copy):
    manifest, other = json.loads((copy / "manifest.json").read_text()), (copy / "bank2.mem").read_bytes()
    (copy / "bank1.mem").write_bytes(other)
    manifest["files"]["bank1.mem"] = hashlib.sha256(other).hexdigest()
    del manifest["checksum"]
    checksum = hashlib.sha256(json.dumps(manifest, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
    (copy / "manifest.json").write_text(json.dumps(manifest | {"checksum": checksum}))
    with pytest.raises(LutboxError, match=r"bank1\.mem: damaged: it does not hold the same words"):
        read_bundle(copy)


def test_windows_line_ends_are_no_damage(copy):
    for file in copy.iterdir():
        if file.suffix != ".bin":
            file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert read_bundle(copy).format.size == 9


def test_a_later_version_asks_for_an_upgrade(copy):
    manifest = copy / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"format_version": 1', '"format_version": 5'))
    with pytest.raises(LutboxError, match="upgrade"):
        read_bundle(copy)


@pytest.mark.parametrize("name", ["notes.txt", "manifest.json"])
def test_a_folder_that_is_no_bundle_is_left_alone(fitted, tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(LutboxError, match="not a bundle"):
        write_bundle(fitted, tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == [name]


def test_rewriting_drops_old_images_and_keeps_a_users_files(copy):
    (copy / "notes.txt").write_text("mine")
    plain = read_bundle(DATA / "bundle-v1")
    bare = type(plain.tables)(type(plain.format)(size=plain.format.size), plain.tables.vertices)
    write_bundle(type(plain)(bare, plain.display), copy)
    assert (copy / "notes.txt").read_text() == "mine" and not (copy / "shaper.mem").exists()
    assert read_bundle(copy).format == bare.format


def test_a_failed_write_leaves_the_old_bundle(fitted, copy, monkeypatch):
    before, write = {file.name: file.read_bytes() for file in copy.iterdir()}, Path.write_bytes

    def disk_full(path, data):
        if path.name == "bank2.mem":
            raise OSError(28, "No space left on device")
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", disk_full)
    with pytest.raises(LutboxError, match="No space"):
        write_bundle(fitted, copy)
    assert {file.name: file.read_bytes() for file in copy.iterdir()} == before
    assert list(copy.parent.iterdir()) == [copy]
