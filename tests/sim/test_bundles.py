"""What `lutbox sim` does, from Python."""

import shutil

import numpy as np
import pytest

import lutbox
from lutbox.pictures.stills.reading import read_image
from lutbox_rtl import Build
from lutbox_sim import simulate_bundle, simulate_pictures


@pytest.fixture
def still(save_image, tmp_path):
    return save_image(tmp_path / "in.tif", np.random.default_rng(0).integers(0, 65536, (4, 8, 3), dtype=np.uint16))


def test_a_still_comes_out_as_the_model_gives_it(bundle_path, still, tmp_path, need):
    need("iverilog")
    notes, counts = [], []
    result = simulate_pictures(
        str(bundle_path),
        str(still),
        str(tmp_path / "rtl.tif"),
        simulator="icarus",
        progress=lambda *count: counts.append(count),
        note=notes.append,
    )
    assert result.passed and counts == [(1, 1)] and notes == ["Compiling and running under icarus ..."]
    lutbox.apply_image(lutbox.read_bundle(bundle_path), still, tmp_path / "model.tif")
    np.testing.assert_array_equal(read_image(tmp_path / "rtl.tif").rgb, read_image(tmp_path / "model.tif").rgb)


def test_the_core_holds_the_rom_images(bundle_path, tmp_path, monkeypatch, need):
    need("iverilog")
    folder = shutil.copytree(bundle_path, tmp_path / "look")
    words = (folder / "bank0.mem").read_text().split()
    (folder / "bank0.mem").write_text("\n".join(reversed(words)))
    # The checksums would catch this, so the model is read from the sound copy.
    monkeypatch.setattr("lutbox_sim.bundles.read_bundle", lambda _: lutbox.read_bundle(bundle_path))
    assert simulate_bundle(folder, simulator="icarus").mismatches > 0


def test_settings_that_cannot_work_are_refused(bundle_path, still):
    with pytest.raises(lutbox.LutboxError, match="`exhaustive=True` runs under Verilator"):
        simulate_bundle(bundle_path, exhaustive=True, simulator="icarus")
    with pytest.raises(lutbox.LutboxError, match="`frames=` must be 1 or more"):
        simulate_pictures(bundle_path, still, frames=0)
    with pytest.raises(lutbox.LutboxError, match="`input_matrix=` is for Y′CbCr"):
        simulate_pictures(bundle_path, still, input_matrix=709)
    with pytest.raises(lutbox.LutboxError, match="must be 709 or 2020, not 601"):
        simulate_pictures(bundle_path, still, build=Build(wire=lutbox.Wire()), input_matrix=601)
