"""Which file a card's clip goes to, and when it is graded again. Nothing is decoded here.

A clip is a text file, and its daily holds that text and what the clip was to be graded with.
"""

import json
import os
import shutil
import sys
import warnings
from concurrent.futures import Future
from contextlib import chdir, nullcontext
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from tiny_clips import ale, ale_rows

from lutbox import (
    DeviceLook,
    Display,
    Grade,
    LutboxError,
    apply_card,
    load_device,
    load_reference,
    read_bundle,
    read_lut,
)
from lutbox.dailies.matching import Recording
from lutbox.formats.grade_lists.ale_writing import LoggedClip
from lutbox.pictures.pixels.timecodes import Span

DATA = Path(__file__).parents[2] / "data"
SHOW, PLAIN = read_bundle(DATA / "bundle-v2-grade"), read_lut(DATA / "faults/identity.cube")
SHOW = replace(SHOW, reference=SHOW.reference | {"chain": {"camera_levels": "video"}})
RECORD = Path("out/.lutbox-dailies.json")


def grade_clip(look, source, delivery, overrides, layer, progress=lambda done, total: None):
    text = source.read_text() if source.exists() else source.name
    if text == "damaged":
        raise LutboxError(f"{source}: is damaged")
    for told in (1, None), (1, 2), (3, 2):
        progress(*told)
    grade = getattr(look, "cdl", None)
    given = {"text": text, "saturation": grade and grade.saturation, "layer": layer} | vars(overrides) | vars(delivery)
    delivery.destination.write_text(json.dumps(given | {"destination": None}, default=str))
    return LoggedClip(2, "25", (32, 32), 0, "10:00:00:00", None), delivery.destination.stat().st_size


@pytest.fixture(autouse=True)
def stand_in(tmp_path, monkeypatch):
    """Puts functions in place of those that open a clip, in whichever modules have them."""

    def put_in(**functions):
        for module in [module for name, module in sys.modules.items() if name.startswith("lutbox.")]:
            for name in functions.keys() & vars(module).keys():
                monkeypatch.setattr(module, name, functions[name])

    monkeypatch.chdir(tmp_path)
    put_in(
        _grade_clip=grade_clip,
        holds_only_sound=lambda path: path.read_bytes() == b"sound",
        recording_of=lambda clip, rate: Recording("R1", Span.of(f"10:00:00:{int(rate or 0):02}", "")),
    )
    return put_in


def put(*names, text=None, folder="card"):
    for name in names:
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text(text or f"{folder}/{name}")


def listing(**saturations):
    Path("day.ale").write_text(ale(*saturations.items(), columns="Name ASC_SAT"))
    return "day.ale"


def apply(card="card", folder="out", look=SHOW, **options):
    """Gives the outcome, which gains the text of its warnings as `warned`."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        done = apply_card(look, card, folder, **options)
    done.warned = "\n".join(str(each.message) for each in caught)
    return done


def daily(name):
    return json.loads(Path("out", name).read_text())


def column(title, file="out/dailies.ale"):
    return [row[title] for row in ale_rows(file)]


def test_each_clip_gets_its_own_grade_and_the_count_adds_up():
    put("a.mov", "B/b.mp4", "c.mov", "d.mov", "raw.braw", "odd.xyz")
    put("bad.mov", text="damaged")
    put("B/sound.mxf", text="sound")
    done = apply(cdl=listing(a=0.5, b=0.6, d="x", gone=0.7, lost="x", bad=1, raw=1))
    assert done.files == {"a": Path("out/a.mov"), "B/b": Path("out/B/b.mov"), "c": Path("out/c.mov")}
    assert [daily(name)["saturation"] for name in ("a.mov", "B/b.mov")] == [0.5, 0.6]
    assert daily("B/b.mov")["text"] == "card/B/b.mp4" and done.cdls["a"] == Grade(saturation=0.5)
    assert (done.clips, done.ungraded, done.unused, done.stale) == (6, ["c"], ["day.ale#gone"], {})
    assert done.failed.keys() == {"bad", "d", "raw", "day.ale#lost"}
    assert "raw.braw: is camera raw" in done.failed["raw"] and "'x'" in done.failed["d"]
    assert "'x'" in done.failed["day.ale#lost"]
    assert done.passed_over.keys() == {"odd.xyz", "B/sound.mxf"} and "sound alone" in done.passed_over["B/sound.mxf"]
    assert "card: passed over files of no kind that lutbox reads: odd.xyz" in done.warned
    assert done.ale == Path("out/dailies.ale") and column("Daily File") == ["B/b.mov", "a.mov", "c.mov"]
    assert column("ASC_SAT")[:2] == ["0.6", "0.5"]


def test_every_file_that_is_passed_over_is_named_but_only_a_few_stills():
    put("a.mov", *(f"{name}.{suffix}" for name in "bcdefg" for suffix in ("xyz", "png")))
    done = apply()
    assert "f.png and 1 more" in done.warned and "f.xyz, g.xyz" in done.warned and not done.ungraded


def test_a_clip_without_a_grade_keeps_the_looks_own():
    put("a.mov")
    grade = Grade(saturation=0.3)
    lut = load_reference(DATA / "faults/lists/day/A011C002.amf", cdl=grade).lut
    assert [apply(look=look).cdls for look in (replace(SHOW, cdl=grade), lut, PLAIN)] == [{"a": grade}] * 2 + [{}]
    assert column("ASC_SAT") == [""]


def test_what_cannot_be_done_at_all_is_refused_before_anything_is_written():
    put("notes.txt")
    with pytest.raises(LutboxError, match="card: has no clips"):
        apply()
    put("a.mov")
    with pytest.raises(LutboxError, match="card/out: lies on the card"):
        apply(folder="card/out")
    with pytest.raises(LutboxError, match="grade"):
        apply(look=read_bundle(DATA / "bundle-v1"), cdl=listing(a=0.5))
    with pytest.raises(LutboxError, match="1 or more"):
        apply(jobs=0)
    assert not Path("out").exists() and sorted(os.listdir("card")) == ["a.mov", "notes.txt"]


def test_no_daily_is_written_onto_a_card_that_lies_in_the_folder():
    put("card/a.mov", "b.mov")
    done = apply(folder=".")
    assert done.done == ["b"] and "lies on the card" in done.failed["card/a"] and not Path("card/a.mov").exists()


def test_a_file_that_lutbox_did_not_write_stays_and_its_clip_is_not_graded():
    put("a.mov", text="damaged")
    put("a.mov", "b.mov", folder="out")
    Path("card/b.mov").symlink_to("../out/b.mov")
    done = apply()
    assert "no record" in done.failed["a"] and "also an input" in done.failed["b"] and done.ale is None
    assert [file.read_text() for file in sorted(Path("out").iterdir())] == ["out/a.mov", "out/b.mov"]


@pytest.mark.parametrize(
    ("option", "given"),
    [
        ({"clip_range": "full"}, "full"),
        ({"input_matrix": 601}, 601),
        ({"output_matrix": 2020}, 2020),
        ({"codec": "prores-lt"}, "prores-lt"),
        ({"size": "32x16"}, [16, 32]),
        ({"layer": "left"}, "left"),
        ({"display": Display("srgb")}, str(Display("srgb"))),
    ],
)
def test_each_option_reaches_the_clip_and_makes_a_rerun_grade_again(option, given):
    put("a.mov")
    look = PLAIN if "display" in option else SHOW  # which has a display of its own
    assert [apply(look=look, **each).done for each in ({}, option, option)] == [["a"], ["a"], []]
    assert given in daily("a.mov").values()


def test_the_rate_is_for_sequences_and_the_range_for_clips():
    put("a.mov", "s/f.1.dpx", "s/f.2.dpx")
    apply()
    assert apply(rate=30).done == ["s"] and apply(rate=30, clip_range="full").done == ["a"]
    assert [daily(name)["rate"] for name in ("a.mov", "s.mov")] == [None, "30"]
    Path("day.ale").write_text(ale(("14B", "R1", "10:00:00:30", "10:00:00:31", 0.5)))
    assert "fits" in apply(rate=Fraction(30), cdl="day.ale").failed["s"] and apply(cdl="day.ale").unused


def test_a_new_look_grade_or_time_of_change_makes_a_rerun_grade_again():
    put("a.mov", "b.mov")
    other = replace(PLAIN, stages=PLAIN.stages * 2)
    boxes = [DeviceLook(load_device("cube17"), {"look.cube": lut}, {}) for lut in (PLAIN, other)]
    for look in PLAIN, other, *boxes, read_bundle(DATA / "bundle-v1"), SHOW:
        assert [len(apply(look=look, display=SHOW.display).done) for _ in range(2)] == [2, 0]
    assert [apply(cdl=listing(a=each)).done for each in (0.5, 0.6, 0.6)] == [["a"], ["a"], []]
    os.utime("card/b.mov", (0, 0))
    done = apply(cdl="day.ale")
    assert (done.done, done.reused, list(done.files), done.cdls["a"].saturation) == (["b"], ["a"], ["a", "b"], 0.6)


def test_a_daily_that_is_gone_is_made_again_and_one_that_was_changed_stays():
    put("a.mov", "b.mov", "c.mov")
    apply()
    Path("out/a.mov").unlink()
    Path("out/b.mov").write_text("mine")
    done = apply()
    assert (done.done, done.reused, Path("out/b.mov").read_text()) == (["a"], ["c"], "mine")
    assert "has changed" in done.failed["b"] and column("Name") == ["a", "c"]


def test_a_folder_holds_every_card_of_the_day():
    """The clips have one name, size and time of change."""
    for number, card in enumerate("XYZ"):
        put("C1.mov" if number < 2 else "c1.mov", folder=card)
        os.utime(next(Path(card).iterdir()), (0, 0))
    put("C1-2.mov", folder="Y")
    put("c1-4.mov", folder="out")
    first, second, _ = map(apply, "XYZ")
    assert "out/C1.mov: is from another clip of that name, so it stays, and this one is C1-3.mov" in second.warned
    texts = {"C1.mov": "X/C1.mov", "C1-2.mov": "Y/C1-2.mov", "C1-3.mov": "Y/C1.mov", "c1-5.mov": "Z/c1.mov"}
    assert {name: daily(name)["text"] for name in column("Daily File")} == texts
    assert column("Camera File") == list(texts.values())
    Path("Y").rename("moved")
    Path("out/C1.mov").unlink()
    assert apply("moved", size="16").files == second.files and apply("Z").reused == ["c1"]
    assert apply("X").files == first.files and not apply("Z").warned


def test_copies_under_two_names_are_two_clips():
    put("a.mov", "b.mov", text="same")
    apply()
    assert apply().files == {"a": Path("out/a.mov"), "b": Path("out/b.mov")} and column("Name") == ["a", "b"]


@pytest.mark.parametrize(("frame", "text"), [(0, "y"), (2, "y"), (6, "y"), (7, "longer")])
def test_sequences_are_told_apart_by_every_size_and_by_some_of_their_frames(frame, text):
    put(*(f"s/{number}.dpx" for number in range(8)), text="x")
    apply()
    put(f"s/{frame}.dpx", text=text)
    assert apply().files == {"s": Path("out/s-2.mov")}


def test_the_old_dailies_of_a_clip_that_fails_are_stale():
    put("a.mov", "b.mov", "s/1.dpx", "s/2.dpx")
    apply()
    put("a.mov", text="damaged")
    Path("card/s/2.dpx").unlink()
    Path("card/s/2.dpx").symlink_to("nowhere")
    done = apply(cdl=listing(b="x"))
    assert done.stale == {name: [Path(f"out/{name}.mov")] for name in "abs"}
    assert done.failed["a"] == "card/a.mov: is damaged. Stale, from an earlier run: out/a.mov"
    Path("card").rename("moved")
    assert apply("moved", cdl="day.ale").stale == {"b": [Path("out/b.mov")]}


def test_the_ale_lists_each_clips_latest_daily():
    put("a.mov", "a-1.mov")
    for codec, suffix in (None, "mov"), ("ffv1", "mkv"), (None, "mov"):
        assert column("Daily File", apply(codec=codec).ale) == [f"a.{suffix}", f"a-1.{suffix}"]


def test_an_ale_that_was_changed_stays():
    put("a.mov")
    apply().ale.write_text("mine")
    for saturation in 0.5, 0.6:
        done = apply(cdl=listing(a=saturation))
        assert done.ale == Path("out/dailies-2.ale") and "dailies.ale: it has changed" in done.warned
    assert Path("out/dailies.ale").read_text() == "mine" and column("ASC_SAT", done.ale) == ["0.6"]


def test_the_ale_keeps_the_cells_that_came_in_and_follows_them_without_grading_again():
    put("A001C001_x.mov")
    put("b.mov", folder="second")
    Path("day.ale").write_text(ale(("A001C001.mov", "1", "", 0.5), columns="Name Scene Take ASC_SAT"))
    Path("more.ale").write_text(ale(("A001C001", "2", "3", 0.5), columns="Name SCENE Take ASC_SAT"))
    apply(cdl="day.ale")
    assert apply(cdl=["day.ale", "more.ale"]).reused == ["A001C001_x"]
    cells = "14B", "R1", "10:00:00:00", "10:00:01:00", 0.5, "b.ari"
    Path("day.ale").write_text(ale(cells, columns="Name Tape Start End ASC_SAT SOURCE_FILE").replace("E_F", "E F"))
    apply("second", cdl="day.ale")
    rows = [[row[title] for title in ("Name", "Scene", "Take", "Source File")] for row in ale_rows("out/dailies.ale")]
    assert rows == [["A001C001_x", "1", "3", "A001C001_x.mov"], ["14B", "", "", "b.ari"]]


def test_a_lone_grade_that_names_no_clip_is_for_them_all():
    put("a.mov", "b.mov")
    shutil.copy(DATA / "faults/lists/media_ref_one.cdl", "one.cdl")
    Path("all.cc").write_text("<ColorCorrection><SatNode><Saturation>0.4</Saturation></SatNode></ColorCorrection>")
    shutil.copy("all.cc", "a.cc")
    Path("day.ale").write_text(ale(("z", "7", 0.5), columns="Name Scene ASC_SAT"))
    expected = {"all.cc": "ab", "a.cc": "a", "one.cdl": "", "one.cdl#cc0002": "ab", "day.ale": "", "day.ale#z": "ab"}
    look = replace(SHOW, cdl=None)
    assert {cdl: "".join(apply(look=look, cdl=cdl).cdls) for cdl in expected} == expected
    assert "Scene" not in ale_rows("out/dailies.ale")[0] and not apply(look=look, cdl=["all.cc", "one.cdl"]).cdls


def test_a_clip_whose_amf_disagrees_with_the_look_is_refused():
    put("A011C001.mp4", "A011C002.mp4", "A.mov")
    day = DATA / "faults/lists/day"
    done = apply(look=load_reference(day / "A011C001.amf").lut, cdl=[listing(A=0.5), day])
    assert done.done == ["A", "A011C001"] and not done.ungraded
    assert "A011C002.mp4: is not graded, because of" in done.failed["A011C002"]
    Path("copy.amf").write_text((day / "A011C002.amf").read_text().replace("Sony", "Nobody"))
    done = apply(look=load_reference(day / "A011C002.amf").lut, cdl="copy.amf")
    assert "copy.amf: only its CDL is used, and its camera" in done.warned and done.warned.count("is not known") == 1


def test_progress_goes_by_bytes_and_a_run_that_is_stopped_lists_what_it_finished():
    put("a.mov", text="1")
    put("b.mov", text="12345")
    told = []
    apply(folder="first", progress=lambda share, news: told.append((share, news)))
    assert np.allclose([share for share, _ in told], [0, 0.125, 0.25, 0.25, 0.25, 0.625, 1, 1])
    assert [news for _, news in told if news != ""] == ["[1/2] a: done", "[2/2] b: done"]

    def stop(share, news):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        apply(progress=stop)
    assert column("Name") == ["a"] and apply().done == ["b"]


@pytest.mark.parametrize("written", [None, "cut short"])
def test_a_workers_file_must_be_here_and_whole(stand_in, written):
    def elsewhere(look, source, delivery, *others, **options):
        result = grade_clip(look, source, delivery, *others, **options)
        delivery.destination.write_text(written) if written else delivery.destination.unlink()
        return result

    put("a.mov")
    stand_in(_grade_clip=elsewhere)
    assert "out/a.mov: the worker's output is not visible" in apply().failed["a"] and not Path("out").exists()


@pytest.mark.parametrize(
    "damage", [{"rate": "0"}, {"rate": "1/0"}, {"frames": None}, {"other": 1}, {"size": []}, {"frames": np.inf}]
)
def test_a_daily_whose_notes_are_damaged_is_made_again(damage):
    put("a.mov")
    apply()
    record = json.loads(RECORD.read_text())
    record["files"]["a.mov"]["notes"]["clip"] |= damage
    RECORD.write_text(json.dumps(record))
    assert apply().done == ["a"] and column("End") == ["10:00:00:02"]


@pytest.mark.parametrize(("version", "with_ale"), [(1, True), (1, False), (2, True)])
def test_a_stored_folder_knows_its_clips(stand_in, version, with_ale):
    """It holds a.mov, of the card beside it under a saturation of 0.5, and b.mov of another card."""
    shutil.copytree(DATA / f"dailies-folder-v{version}", ".", dirs_exist_ok=True)
    for file in Path().rglob("*.mov"):
        os.utime(file, ns=(10**18, 10**18))
    if not with_ale:
        Path("out/dailies.ale").unlink()
    put("b.mov")
    stand_in(_grade_clip=lambda look, source, *others, **options: grade_clip(look, Path("x"), *others, **options))
    stored = read_bundle(DATA / "bundle-v2-grade")
    done = apply(look=stored, cdl="day.ale")
    assert done.files == {"a": Path("out/a.mov"), "b": Path("out/b-2.mov")}
    assert ("an earlier lutbox, which did not record its clip" in done.warned) == (version == 1)
    assert Path("out/dailies.ale.kept").exists() == (version == 1 and with_ale)
    assert column("Name") == ["a", "b", "b"] and column("ASC_SAT") == ["0.5", "0.6" * with_ale, "0.6"]
    assert apply(look=stored, cdl="day.ale").reused == ["a", "b"] and column("ASC_SAT")[1] == "0.6" * with_ale


def test_a_worker_on_a_cluster_finds_the_clip_from_any_working_folder(stand_in):
    def submit(work):
        with chdir(DATA):
            (future := Future()).set_result(work())
        return future

    def connect(address, tell):
        addresses.append(address)
        return nullcontext(SimpleNamespace(capacity=1, submit=submit))

    addresses, told = [], []
    stand_in(connect=connect)
    put("A/B/a.mov")
    assert apply(scheduler="stand-in", progress=lambda share, news: told.append(news)).done == ["A/B/a"]
    assert (addresses, told, daily("A/B/a.mov")["text"]) == (["stand-in"], ["[1/1] A/B/a: done"], "card/A/B/a.mov")


def test_an_amf_whose_look_is_baked_into_the_shows_is_known_by_its_picture():
    put("A011C001.mp4")
    shutil.copytree(DATA / "faults/lists/day", "day")
    shutil.copy("day/cold.clf", "day/show.clf")
    with Path("day/show.clf").open("a") as file:
        file.write("<!-- the same look in another file -->")
    text = Path("day/A011C001.amf").read_text()
    Path("day/show.amf").write_text(text.replace("cold.clf", "show.clf").replace("1.02 1 0.98", "1.3 1 1"))
    done = apply(look=load_reference("day/show.amf").lut, cdl="day/A011C001.amf")
    assert done.cdls == {"A011C001": Grade((1.02, 1, 0.98))}


def test_a_lone_amf_for_all_clips_is_held_to_the_look_too():
    put("a.mov")
    day = DATA / "faults/lists/day"
    done = apply(look=load_reference(day / "A011C001.amf").lut, cdl=f"{day}/A011C002.amf#1")
    assert "its camera is S-Log3" in done.failed["a"]


def test_a_listed_sequence_keeps_its_whole_name():
    put("A001C001_x.1.dpx", "A001C001_x.2.dpx")
    assert column("Name", apply(cdl=listing(A001C001=0.5)).ale) == ["A001C001_x"]


def test_an_ale_without_a_record_is_taken_over_only_if_it_is_the_same():
    put("a.mov")
    put("dailies.ale", "dailies-2.ale", folder="out")
    for _ in range(2):
        assert apply().ale.name == "dailies-3.ale"
        record = json.loads(RECORD.read_text())
        del record["files"]["dailies-3.ale"]
        RECORD.write_text(json.dumps(record))
    assert Path("out/dailies-2.ale").read_text() == "out/dailies-2.ale"
    shutil.move("out/dailies-3.ale", "out/dailies.ale")
    assert apply().ale == Path("out/dailies.ale")


@pytest.mark.parametrize("damage", [{"columns": []}, {"cdl": {"saturation": -1}}, {"cdl": {"saturation": "x"}}])
def test_a_daily_whose_recorded_cells_are_damaged_is_made_again(damage):
    put("a.mov")
    apply()
    record = json.loads(RECORD.read_text())
    record["files"]["a.mov"]["notes"] |= damage
    RECORD.write_text(json.dumps(record))
    assert apply().done == ["a"] and column("Name") == ["a"]


@pytest.mark.parametrize(("text", "name"), [("my notes", "b"), (None, "14B")])
def test_a_folder_of_version_1_takes_its_names_from_its_ale_if_it_can(text, name):
    shutil.copytree(DATA / "dailies-folder-v1/out", "out")
    os.utime("out/b.mov", ns=(10**18, 10**18))
    text = text or Path("out/dailies.ale").read_text().replace("\nb\t", "\n14B\t")
    Path("out/dailies.ale").write_text(text)
    put("c.mov")
    assert column("Name", apply().ale) == [name, "c"] and Path("out/dailies.ale.kept").read_text() == text
