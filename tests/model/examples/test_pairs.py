import pytest

from lutbox import LutboxError
from lutbox.examples.pairs import read_examples


@pytest.mark.parametrize(
    "row",
    [
        "0.1,0.2,0.3,0.4,0.5,1",
        "0.1, 0.2, 0.3, 0.4, 0.5, 1",
        "0,1 0,2 0,3 0,4 0,5 1",
        "dark skin,0.1,0.2,0.3,0.4,0.5,1,measured twice",
        '7,"0,1","0,2","0,3",,"0,4","0,5",1',
        "\t0,1\t0,2\t0,3\t0,4\t0,5\t1\t",
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, row):
    (tmp_path / "a.csv").write_text(f"Chart 2, 2026\n\nR,G,B,R2,G2,B2\n{row}\n,,,\n{row}", encoding="utf-16")
    before, after = read_examples(tmp_path / "a.csv", None, None)
    assert (before.tolist(), after.tolist()) == ([[0.1, 0.2, 0.3]] * 2, [[0.4, 0.5, 1]] * 2)


@pytest.mark.parametrize("rows", ["0,0,0,0,0,0\n0,0,NaN,0,0,0", "R,G,B\n0,n/a,0,0,0,0", "0,0,0,0,0,0\n0,0,,0,0,0"])
def test_a_bad_cell_is_never_passed_over(tmp_path, rows):
    (tmp_path / "a.csv").write_text(rows)
    with pytest.raises(LutboxError, match="line 2: 6 numbers are needed here, not 5"):
        read_examples(tmp_path / "a.csv", None, None)


def test_two_tables_are_scaled_and_must_pair_up(tmp_path):
    for name, rows in (("a", "0,51,255\n"), ("b", "51,102,255\n"), ("long", "0,0,0\n" * 2)):
        (tmp_path / f"{name}.csv").write_text(rows)
    before, after = read_examples(tmp_path / "a.csv", tmp_path / "b.csv", 255)
    assert (before.tolist(), after.tolist()) == ([[0, 0.2, 1]], [[0.2, 0.4, 1]])
    with pytest.raises(LutboxError, match=r"a\.csv has 1 colours and .*long\.csv has 2"):
        read_examples(tmp_path / "a.csv", tmp_path / "long.csv", 255)
