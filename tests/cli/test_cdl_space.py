"""--cdl-space and --look, through the commands that take a CDL."""

import pytest

from lutbox import Grade, Lut, read_bundle, read_lut, write_lut
from lutbox.transforms.steps import lattice

UNIFORM = "--method", "uniform", "--size", "5"


@pytest.fixture
def shot(tmp_path):
    sop = "<Slope>1.1 1 0.9</Slope><Offset>0 0 0</Offset><Power>1 1 1</Power>"
    (path := tmp_path / "shot.cc").write_text(f'<ColorCorrection id="a"><SOPNode>{sop}</SOPNode></ColorCorrection>')
    return path


def test_a_cdl_on_an_aces_reference_is_told_its_space_once(cli, shot, hdr_cube, tmp_path):
    said = cli("optimise", "logc3-pq1000", "--cdl", shot, *UNIFORM, "--grade", "-o", tmp_path / "show").err
    assert said.count("the CDL is applied in ARRI LogC3 (EI800)") == 1 and "--cdl-space ACEScct" in said
    assert cli("grade", tmp_path / "show", "--cdl", shot, "-o", tmp_path / "a").err.count("is applied in ARRI") == 1
    assert not cli("convert", hdr_cube, tmp_path / "a.cube", "--cdl", shot, "--size", "3").err
    assert not cli(
        "convert", "logc3-pq1000", tmp_path / "a.cube", "--cdl", shot, "--cdl-space", "ACEScct", "--size", 3
    ).err


def test_a_live_bundle_knows_its_space_and_refuses_another(cli, shot, tmp_path):
    cli("optimise", "logc4-pq1000", "--grade", "--cdl-space", "ACEScc", *UNIFORM, "-o", show := tmp_path / "show")
    assert cli("grade", show, "--cdl", shot, "-o", tmp_path / "a").code == 0
    graded = read_bundle(tmp_path / "a")
    assert (graded.cdl_space, graded.cdl) == ("ACEScc", Grade(slope=(1.1, 1, 0.9))) and graded.format.working_space
    for command in ("grade", show, "-o", tmp_path / "b"), ("convert", show, tmp_path / "b.cube"):
        outcome = cli(*command, "--cdl", shot, "--cdl-space", "ACEScct")
        assert (
            outcome.code == 1 and "its grade works on ACEScc; optimise it again with --cdl-space ACEScct" in outcome.err
        )
    assert not list(tmp_path.glob("b*"))


def test_looks_apply_in_turn_after_the_cdl(cli, shot, tmp_path):
    for name, table in ("swap", lattice(2)[..., ::-1]), ("dim", lattice(2) * [0.5, 1, 1]), ("pass", lattice(2)):
        write_lut(Lut.from_table(table), tmp_path / f"{name}.cube")
    looks = "--look", tmp_path / "swap.cube", "--look", tmp_path / "dim.cube"
    cli("convert", tmp_path / "pass.cube", tmp_path / "out.clf", "--cdl", shot, *looks)
    assert read_lut(tmp_path / "out.clf")([0.5, 0.5, 0.5]) == pytest.approx([0.225, 0.5, 0.55], abs=1e-5)
    missing = cli("convert", tmp_path / "pass.cube", tmp_path / "none.clf", "--look", tmp_path / "gone.cube")
    assert missing.code == 1 and "gone.cube" in missing.err
