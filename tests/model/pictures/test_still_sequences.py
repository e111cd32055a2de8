"""Which files are a sequence's frames, and what their numbers are."""

import numpy as np
import OpenImageIO as oiio
import pytest


@pytest.fixture
def graded(cli, faults, save_image, tmp_path):
    """Makes the files, each as bright as its place in the list. Returns what is said, and each output's brightness."""

    def run(names, source, output):
        for place, name in enumerate(names):
            (tmp_path / name).parent.mkdir(exist_ok=True)
            save_image(tmp_path / name, np.full((16, 16, 3), place, np.uint8))
        before = set(tmp_path.rglob("*"))
        outcome = cli("apply", faults / "identity.cube", tmp_path / source, tmp_path / output, "--display", "bt1886")
        assert outcome.code == 0, outcome.err
        made = [path for path in set(tmp_path.rglob("*")) - before if path.is_file() and path.suffix != ".mkv"]
        return outcome.err, {
            path.name: round(oiio.ImageBuf(str(path)).getpixel(0, 0)[0] * 255) for path in made if path.name[0] != "."
        }

    return run


def test_frames_with_other_padding_are_taken(graded):
    said, made = graded(["t.999.dpx", "t.1000.dpx"], "t.%04d.dpx", "o.%04d.tif")
    assert made == {"o.0999.tif": 0, "o.1000.tif": 1} and "padded otherwise: t.999.dpx" in said


@pytest.mark.parametrize("source", ["in", "in/t.####.dpx"])
def test_negative_numbers_are_read_and_written(graded, source):
    _, made = graded(["in/t.-0002.dpx", "in/t.-001.dpx", "in/t.0000.dpx"], source, "o.%04d.tif")
    assert made == {"o.-002.tif": 0, "o.-001.tif": 1, "o.0000.tif": 2}


def test_a_hyphen_after_a_word_is_no_minus_sign(graded):
    assert graded(["in/t-7.dpx", "in/t-8.dpx"], "in", "o.#.tif") == ("", {"o.7.tif": 0, "o.8.tif": 1})


@pytest.mark.parametrize("source", ["in", "in/t.%02d.dpx"])
def test_of_two_files_with_one_number_one_is_named_and_passed_over(graded, source):
    said, made = graded(["in/t.07.dpx", "in/t.7.dpx", "in/t.08.dpx"], source, "o.#.tif")
    assert made == {"o.7.tif": 0, "o.8.tif": 2} and "passed over" in said and "t.7.dpx" in said


STRAYS = ["in/t.1001.dpx", "in/t.1002.dpx", "in/t.1004.dpx", "in/a_thumb.png", "in/slate2.dpx"]


def test_strays_leave_the_frames_their_numbers(graded):
    said, made = graded(STRAYS, "in", "o.#.tif")
    assert made == {"o.1001.tif": 0, "o.1002.tif": 1, "o.1004.tif": 2}
    assert "a_thumb.png, slate2.dpx" in said and "frame 1003 is missing" in said


def test_strays_are_graded_into_a_folder(graded):
    said, made = graded(STRAYS, "in", "out")
    assert made == {name[3:]: place for place, name in enumerate(STRAYS)} and "passed over" not in said


def test_strays_are_left_out_of_a_clip(graded, tmp_path):
    av = pytest.importorskip("av")
    assert "a_thumb.png, slate2.dpx" in graded(STRAYS, "in", "out.mkv")[0]
    with av.open(tmp_path / "out.mkv") as container:
        assert [frame.to_ndarray(format="rgb24")[0, 0, 0] for frame in container.decode()] == [0, 1, 2]


@pytest.mark.parametrize(
    ("names", "patterns"),
    [
        (["beach", "city9", "dune"], None),
        (["a.5", "a.6", "b.5", "b.6"], "(a.%d.tif, b.%d.tif)"),
        (["beach", "city8", "city9", "dune"], "(city%d.tif)"),
    ],
)
def test_stills_that_are_not_one_sequence_count_from_one(graded, names, patterns):
    said, made = graded([f"in/{name}.tif" for name in names], "in", "o.#.tif")
    assert made == {f"o.{place + 1}.tif": place for place in range(len(names))}
    assert patterns in said if patterns else said == ""


@pytest.mark.parametrize("folder", ["Day #3", "Day # 3", "C# tests", "100%done", "Day #3.5"])
def test_a_folders_name_is_no_pattern(graded, tmp_path, folder):
    assert graded(["in #1/t.5.tif"], "in #1", folder) == ("", {"t.5.tif": 0})
    assert (tmp_path / folder / "t.5.tif").is_file()
    assert graded([], f"{folder}/t.#.tif", "Day #4/take #2.##.tif") == ("", {"take #2.05.tif": 0})


def test_a_hash_before_a_number_is_part_of_an_images_name(cli, faults, graded, tmp_path):
    assert graded(["take 13.tif", "take #3.tif"], "take #3.tif", "take #4.tif") == ("", {"take #4.tif": 1})
    (tmp_path / "take #3.tif").unlink()
    assert "no such file" in cli("apply", faults / "identity.cube", tmp_path / "take #3.tif", tmp_path / "o.tif").err
    assert "cannot hold many" in cli("apply", faults / "identity.cube", tmp_path, tmp_path / "take #5.tif").err
