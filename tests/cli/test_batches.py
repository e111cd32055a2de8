import json
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from few_samples import few_samples

from lutbox import Lut, __version__, read_bundle, read_keypoints, write_lut
from lutbox.transforms.steps import lattice

UNIFORM = "--display", "bt1886", "--size", "9", "--method", "uniform"


@pytest.fixture
def show(tmp_path):
    for name, gamma in (("day.cube", 1), ("night.cube", 1.6), ("unit 2/day.CUBE", 0.8)):
        write_lut(Lut.from_table(lattice(12) ** gamma), tmp_path / "show" / name)
    return tmp_path / "show"


def test_a_batch_passes_a_bad_file_and_redoes_only_what_changed(cli, show, tmp_path):
    (show / "broken.cube").write_text("LUT_3D_SIZE 2\n0 0 0\n")
    first = cli("optimise", show, *UNIFORM, "-o", tmp_path / "out", "--json")
    assert first.code == 1 and "broken.cube, line 2" in first.err
    assert sorted(json.loads(first.out)["done"]) == ["day", "night", "unit 2/day"]
    assert read_bundle(tmp_path / "out" / "night").tables([2048] * 3)[0] == pytest.approx(4095 * 0.5**1.6, abs=12)

    (show / "broken.cube").unlink()
    write_lut(Lut.from_table(lattice(2) / 2), show / "night.cube")
    (tmp_path / "out" / "day" / "bank0.mem").write_text("damaged")
    second = cli("optimise", show, *UNIFORM, "-o", tmp_path / "out", "--json").json
    assert (sorted(second["done"]), second["reused"]) == (["day", "night"], ["unit 2/day"])


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_batch_resumes(cli, show, tmp_path, stop):
    arguments = [
        "optimise",
        str(show),
        "--display",
        "bt1886",
        "--size",
        "5",
        "--effort",
        "quick",
        "-o",
        str(tmp_path / "out"),
    ]
    command = [sys.executable, "-m", "lutbox_cli", *arguments, "--jobs", "1"]
    restore = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # in case the tests run in the background
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=restore) as process:
        assert process.stderr.readline() == "[1/3] day: done\n"
        process.send_signal(stop)
        assert "Traceback" not in process.stderr.read()  # it ends only once the workers have gone too
    assert process.returncode != 0
    resumed = cli(*arguments, "--json").json
    assert "day" in resumed["reused"] and "unit 2/day" in resumed["done"]


@few_samples()
def test_same_format_gives_one_format_even_to_an_identity(cli, show, tmp_path):
    options = "--display", "bt1886", "--effort", "quick", "--max-error", 4, "--vertex-bits", 12, "--same-format"
    assert not cli("optimise", show, *options, "-o", tmp_path / "out", "--json").json["failed"]
    bundles = [read_bundle(tmp_path / "out" / name) for name in ("day", "night", "unit 2/day")]
    assert len({bundle.format for bundle in bundles}) == 1 and all(bundle.error["mean3std"] <= 4 for bundle in bundles)


@few_samples()
def test_a_batch_with_a_matrix_and_detail_shares_one_format(cli, show, tmp_path):
    options = "--display", "bt1886", "--effort", "quick", "--budget", "9k", "--matrix", "--detail", "--same-format"
    assert not cli("optimise", show / "day.cube", show / "night.cube", *options, "-o", tmp_path / "out", "--json").json[
        "failed"
    ]
    day, night = (read_bundle(tmp_path / "out" / name).format for name in ("day", "night"))
    assert day == night and day.matrix and day.detail_vertices and 8900 < day.table_bits <= 9000


def test_a_folder_compresses_to_one_library_and_resumes(cli, show, tmp_path):
    (show / "broken.cube").write_text("nonsense")
    assert cli("compress", show, "-o", tmp_path / "all.lutk").code == 1
    assert [look.name for look in read_keypoints(tmp_path / "all.lutk")] == ["day", "night", "unit 2/day"]
    write_lut(Lut.from_table(lattice(2)), show / "broken.cube")
    second = cli("compress", show, "-o", tmp_path / "all.lutk", "--json").json
    assert second["done"] == ["broken"] and len(second["looks"]) == 4
    assert sorted(file.name for file in tmp_path.iterdir()) == ["all.lutk", "show"]


def test_a_dask_cluster_needs_no_shared_disk(cli, show, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")  # where the worker starts, and the relative paths below lead nowhere
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 1, "threads_per_worker": 2}
    with distributed.LocalCluster(**local) as cluster:
        monkeypatch.chdir(tmp_path)
        remote = "--scheduler", cluster.scheduler_address, "--json"
        assert len(cli("optimise", "show", *UNIFORM, "-o", "far", *remote).json["done"]) == 3
        assert cli("optimise", "logc3-rec709", *UNIFORM, "-o", "builtin", *remote).json["size"] == 9
        assert cli("compress", "show", "-o", "far.lutk", *remote).json["keypoints"] > 0
    cli("optimise", "show/night.cube", *UNIFORM, "-o", "near")
    np.testing.assert_array_equal(read_bundle("far/night").tables.vertices, read_bundle("near").tables.vertices)
    assert not any((tmp_path / "elsewhere").iterdir())


@pytest.mark.parametrize(("stale", "named"), [("run", "the worker"), ("run_on_scheduler", "the scheduler")])
def test_a_cluster_with_another_lutbox_is_refused_before_any_work(cli, show, tmp_path, monkeypatch, stale, named):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 1, "threads_per_worker": 1}

    def become_old():
        import lutbox

        lutbox.__version__ = "0.0.1"

    monkeypatch.setattr("lutbox.__version__", __version__)  # the scheduler runs in this process, so this is put back
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        getattr(client, stale)(become_old)
        outcome = cli("optimise", show, *UNIFORM, "-o", tmp_path / "far", "--scheduler", cluster.scheduler_address)
    assert outcome.code == 1 and named in outcome.err and "has lutbox 0.0.1" in outcome.err
    assert not (tmp_path / "far").exists()
