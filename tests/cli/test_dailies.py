"""`apply` on a card. Clips are made and read back by the system's ffmpeg."""

import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lutbox import Grade, apply_card, apply_clip, convert, load_reference, read_bundle, read_grades, with_grade
from lutbox.formats.cdl import write_grade

pytest.importorskip("av")

# Each clip's reel and first time code. They are six frames long, at 25 a second.
CLIPS = {
    "A001C001_240101_R1AB": ("A001R1AB", "10:00:00:00"),
    "A001C002_240101_R1AB": ("A001R1AB", "10:00:00:06"),
    "B/C0001": ("B001", "10:00:00:00"),
}
FIRST, SECOND, THIRD = CLIPS


def ale(*rows):
    """Each row is a name, a reel, a start, an end and a saturation."""
    lines = ["\t".join([*row[:4], "(1.1 1 1)(0 0 0)(1 1 1)", str(row[4])]) for row in rows]
    return "Heading\nFPS\t25\n\nColumn\nName\tTape\tStart\tEnd\tASC_SOP\tASC_SAT\n\nData\n" + "\n".join(lines) + "\n"


def named(name, saturation):
    return name, "", "", "", saturation


def event(reel, start, end, saturation):
    return f"{round(saturation * 10):03} {reel} V C {start} {end} 01:00:00:00 01:00:01:00\n* ASC_SAT {saturation}\n"


def probe(path):
    command = ["ffprobe", "-v", "error", "-show_streams", "-show_format", "-of", "json", path]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def decoded(path, *options):
    return subprocess.run(["ffmpeg", "-v", "error", "-i", path, *options, "-"], capture_output=True, check=True).stdout


def listing(folder):
    return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in (folder, *folder.rglob("*"))}


@pytest.fixture(scope="module")
def master(need, tmp_path_factory):
    folder = tmp_path_factory.mktemp("master")
    (folder / "B").mkdir()
    for name, (reel, start) in CLIPS.items():
        command = "-v error -f lavfi -i testsrc2=s=96x64:r=25:d=0.24 -f lavfi -i sine=r=48000:d=0.24 -c:a pcm_s24le"
        command += " -c:v prores_ks -colorspace bt709 -color_primaries 1 -color_trc 1"
        command += f" -timecode {start} -metadata:s:v reel_name={reel} {name}.mov"
        subprocess.run([need("ffmpeg"), *command.split()], cwd=folder, check=True)
    return folder


@pytest.fixture
def card(master, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(master, "card")
    return Path("card")


@pytest.fixture
def dailies(cli, card, show_path):
    """Runs the command, and gives its JSON. That gains `saturations`, by which a test tells the grades apart."""

    def run(listed, *options, code=0, look=show_path, name="day.ale"):
        if listed is not None:
            Path(name).write_text(listed)
        done = cli("apply", look, card, "out", "--cdl", name, *options, "--json")
        assert done.code == code, done.err
        result = replace(done, code=0).json
        return result | {
            "saturations": {clip: cdl["saturation"] for clip, cdl in result["cdls"].items()},
            "err": done.err,
        }

    return run


def test_each_clip_gets_its_own_grade_and_keeps_its_sound_reel_and_time_code(dailies, card, show_path):
    before = listing(card)
    result = dailies(ale(named(f"{FIRST}.mov", 0.5), named("a001c002", 0.6), named("A009C009", 0.7)), "--codec", "ffv1")
    assert result["saturations"] == {FIRST: 0.5, SECOND: 0.6} and result["done"] == list(CLIPS)
    assert (result["ungraded"], result["unused"]) == ([THIRD], ["day.ale#A009C009"]) and "[3/3] B/C0001" in result[
        "err"
    ]
    show = read_bundle(show_path)
    for name, (reel, start) in CLIPS.items():
        look = with_grade(show, Grade((1.1, 1, 1), saturation=result["saturations"][name])) if name != THIRD else show
        apply_clip(look, card / f"{name}.mov", "alone.mkv")
        for kind in "rawvideo", "s24le":
            assert decoded(f"out/{name}.mkv", "-f", kind) == decoded("alone.mkv", "-f", kind) != b""
        assert {reel, start} <= set(probe(f"out/{name}.mkv")["format"]["tags"].values())
    assert listing(card) == before

    rows = [line.split("\t") for line in Path(result["ale"]).read_text().splitlines()[-3:]]
    assert rows[1][:7] == [SECOND, "VA1", "10:00:00:06", "10:00:00:12", "A001R1AB", "25", f"{SECOND}.mov"]
    with pytest.warns(match="has no CDL for C0001"):
        assert read_grades(result["ale"])[SECOND] == Grade((1.1, 1, 1), saturation=0.6)


def test_reel_and_time_code_match_where_names_do_not(dailies):
    edl = event("A001R1AB", "10:00:00:01", "10:00:00:06", 0.5) + event("A001R1AB", "10:00:00:06", "10:00:00:09", 0.6)
    edl += event("B001", "10:00:00:05", "10:00:01:00", 0.7) + event("C001", "10:00:00:00", "10:00:01:00", 0.8)
    result = dailies(edl, name="day.edl")
    assert result["saturations"] == {FIRST: 0.5, SECOND: 0.6, THIRD: 0.7} and result["unused"] == ["day.edl#C001"]
    result = dailies(ale(("12-3", "b001", "10:00:00:00", "10:00:00:06", 0.4), ("12-4", "B001", "10:00:00:06", "", 0.3)))
    assert result["saturations"] == {THIRD: 0.4}


def test_it_never_guesses_between_two_grades_or_two_clips(dailies, card):
    twice = event("A001R1AB", "10:00:00:00", "10:00:00:02", 0.5) + event("A001R1AB", "10:00:00:03", "10:00:00:08", 0.6)
    result = dailies(twice, name="day.edl", code=1)
    assert "different grades" in result["failed"][FIRST] and result["saturations"] == {SECOND: 0.6}
    assert not Path(f"out/{FIRST}.mov").exists()
    assert list(dailies(ale(named(FIRST, 0.5), named(FIRST, 0.6), *[named(SECOND, 0.7)] * 2), code=1)["failed"]) == [
        FIRST
    ]

    (card / "A").mkdir()
    (card / f"{SECOND}.mov").rename(card / "A/C0001.mov")
    result = dailies(ale(named("C0001", 0.5)), code=1)
    assert set(result["failed"]) == {"A/C0001", THIRD} and "too" in result["failed"][THIRD]
    rows = ("C0001", "B001", "10:00:00:00", "10:00:00:06", 0.5), ("C0001", "", "10:00:00:06", "10:00:00:12", 0.6)
    assert dailies(ale(*rows))["saturations"] == {THIRD: 0.5, "A/C0001": 0.6}
    assert dailies(ale(rows[0]))["ungraded"] == ["A/C0001", FIRST]


def test_a_folder_of_cdls_or_amfs_and_a_lone_cdl(dailies, card):
    Path("cdls").mkdir()
    for name, saturation in (FIRST, 0.5), ("C0001", 0.6):
        write_grade(Grade(saturation=saturation, name="cc0001"), Path(f"cdls/{name}.cc"), "")
    assert dailies(None, name="cdls")["saturations"] == {FIRST: 0.5, THIRD: 0.6}
    assert dailies(None, name="cdls/C0001.cc")["saturations"] == {THIRD: 0.6}
    assert dailies(None, name=shutil.copy("cdls/C0001.cc", "warm.cc"))["saturations"] == dict.fromkeys(CLIPS, 0.6)

    shot = load_reference("logc3-pq1000", cdl=Grade(saturation=0.5, name=SECOND), cdl_space="ACEScct")
    convert(shot.lut, f"amfs/{SECOND}.amf", display=shot.display)
    assert "is a CDL in ACEScct" in dailies(None, name="amfs", code=1)["failed"][SECOND]
    assert dailies(None, "--codec", "ffv1", name="amfs", look="logc3-pq1000")["saturations"] == {SECOND: 0.5}
    apply_clip(shot.lut, card / f"{SECOND}.mov", "alone.mkv", display=shot.display)
    assert decoded(f"out/{SECOND}.mkv", "-f", "rawvideo") == decoded("alone.mkv", "-f", "rawvideo")


def test_bad_clips_and_grades_do_not_stop_the_rest(dailies, card):
    whole = (card / f"{FIRST}.mov").read_bytes()
    (card / "A000.mov").write_bytes(whole[: len(whole) // 2])
    (card / "raw.braw").write_bytes(whole)
    (card / "._hidden.mov").write_bytes(b"")
    result = dailies(ale(named(FIRST, "x"), named(SECOND, 0.6), named("elsewhere", -1)), code=1)
    assert set(result["failed"]) == {"A000", FIRST, "raw", "day.ale#elsewhere"} and result["done"] == [SECOND, THIRD]
    assert {path.name for path in Path("out").iterdir()} == {
        f"{SECOND}.mov",
        "B",
        "dailies.ale",
        ".lutbox-dailies.json",
    }


def test_a_rerun_redoes_only_what_changed(dailies, card, hdr_cube):
    rows = [named(FIRST, 0.5), named(SECOND, 0.6), named("C0001", 0.7)]
    first = Path(dailies(ale(*rows))["ale"]).read_text()
    before = listing(Path("out/B"))
    assert dailies(ale(*rows))["reused"] == list(CLIPS) and Path("out/dailies.ale").read_text() == first
    rows[1] = named(SECOND, 0.65)
    assert dailies(ale(*rows))["done"] == [SECOND] and listing(Path("out/B")) == before
    shutil.copy(card / f"{SECOND}.mov", card / f"{FIRST}.mov")
    Path(f"out/{THIRD}.mov").unlink()
    assert dailies(ale(*rows))["done"] == [FIRST, THIRD]
    for options in ("--size", "48"), ("--size", "48", "--codec", "prores-lt"):
        assert dailies(None, *options)["done"] == list(CLIPS)
    on_cube = [dailies(None, *options, "--display", "pq", look=hdr_cube)["done"] for _ in range(2)]
    assert on_cube == [list(CLIPS), []]


def test_nothing_is_written_onto_the_card(cli, card, show_path):
    Path("link").symlink_to(card / "B")
    Path("out").mkdir()
    Path("out/B").symlink_to("../card/B")
    before = listing(card)
    for folder in "card", "card/dailies", "link/dailies", "out":
        done = cli("apply", show_path, card, folder)
        assert done.code == 1 and "lies on the card" in done.err
    assert listing(card) == before and Path(f"out/{FIRST}.mov").exists()


def test_sequences_become_clips_and_stills_stay_stills(cli, dailies, card, show_path, save_image):
    pixels = np.full((16, 16, 3), 20000, np.uint16)
    for number in 1001, 1002:
        save_image(card / f"A002C001/frame.{number}.tif", pixels)
        save_image(card / f"A002C002.{number}.dpx", pixels)
    save_image(card / "THMBNL/C0001T01.png", pixels)
    result = dailies(ale(named("A002C001", 0.5), named("A002C002.[1001-1002].dpx", 0.6)), "--rate", "23.976")
    assert result["saturations"] == {"A002C001": 0.5, "A002C002": 0.6} and len(result["done"]) == 5
    rates = [probe(f"out/{name}.mov")["streams"][0]["r_frame_rate"] for name in ("A002C001", FIRST)]
    assert rates == ["24000/1001", "25/1"]
    assert cli("apply", show_path, card / "A002C001", "stills", "--cdl", "day.ale").code == 0
    assert Path("stills/frame.1001.tif").exists()


def test_progress_runs_over_the_whole_card(card, show_path):
    shares = []
    apply_card(read_bundle(show_path), card, "out", progress=lambda done, news: shares.append(done))
    assert shares == sorted(shares) and len(set(shares)) >= 18 and shares[0] < 0.1 and shares[-1] == 1


def test_a_cluster_gives_the_same_clips(dailies, card, hdr_cube):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False, "protocol": "tcp"}
    listed, options = ale(named(FIRST, 0.5), named(SECOND, 0.6)), ("--display", "pq")
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        far = dailies(listed, *options, "--scheduler", cluster.scheduler_address, look=hdr_cube)
    assert sorted(far["done"]) == dailies(listed, *options, look=hdr_cube)["reused"] == list(CLIPS)
    Path("out").rename("far")
    dailies(listed, *options, look=hdr_cube)
    assert all(Path(f"far/{name}.mov").read_bytes() == Path(f"out/{name}.mov").read_bytes() for name in CLIPS)


def test_a_look_that_takes_no_grade_is_refused_at_once(cli, card, bundle_path):
    Path("day.ale").write_text(ale(named(FIRST, 0.5)))
    done = cli("apply", bundle_path, card, "out", "--cdl", "day.ale")
    assert done.code == 1 and "no grade stage" in done.err and not Path("out").exists()
