"""Any look that one public function returns works in every other that takes a look, or is refused with a reason."""

import importlib
import inspect
import re
import warnings
from contextlib import nullcontext, suppress
from pathlib import Path

import numpy as np
import pytest
from few_samples import few_samples
from mock_colorbox import running_colorbox

import lutbox as lb
import lutbox_cli.report as report
import lutbox_rtl as rtl
import lutbox_sim as sim
from lutbox import LutboxError, LutboxWarning
from lutbox.pictures.pixels.image import Image
from lutbox.pictures.stills.reading import read_image
from lutbox.pictures.stills.writing import write_image
from lutbox.transforms.lut import CubeUse
from lutbox.transforms.steps import lattice
from lutbox.workers import batch

DATA = Path(__file__).parents[1] / "data"
PQ, WARM, COLD = lb.Display("pq"), lb.Grade(slope=(1.1, 1, 0.9)), lb.Grade(slope=(0.9, 1, 1.1))
PLAIN = lb.Settings(size=3, method="uniform")
SIGNALS = np.random.default_rng(0).uniform(0.2, 0.6, (8, 8, 3))
CUBE = lb.Lut.from_table(lattice(5) ** 1.5)
KINDS = "lut", "bare cube", "reference", "ranged reference", "bundle", "device", "keypoints"
FLOATS = {"lut", "bare cube", "reference", "ranged reference"}
LOOKS = FLOATS | {"bundle", "device"}
SHOWN = LOOKS - {"lut", "bare cube"}


@pytest.fixture(scope="module")
def looks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("looks")
    lb.write_lut(CUBE, folder / "show.cube")
    reference = lb.load_reference(folder / "show.cube", "pq")
    with few_samples():
        quick = lb.Settings(grade=True, effort="quick")
        device = lb.optimise_for_device(reference, lb.load_device("aja-colorbox"), quick)
    return {
        "lut": lb.read_lut(folder / "show.cube"),
        "bare cube": lb.Lut(CUBE.stages, made_for=CubeUse(10, "legal", "legal", "trilinear")),
        "reference": lb.load_reference("logc3-pq1000", cdl_space="ACEScct"),
        "ranged reference": lb.load_reference(folder / "show.cube", "pq", input_range="legal"),
        "bundle": lb.optimise(reference, lb.Settings(size=5, method="uniform", grade=True)),
        "device": device,
        "keypoints": lb.compress(CUBE).keypoints,
    }


class Accepted(Exception):
    """The function has taken its look, and would now go on to a tool, a box or a long fit."""


def stop(*_, **__):
    raise Accepted


def on_a_sequence(apply):
    def run(look):
        Path("card/A").mkdir(parents=True)
        for frame in range(2):
            write_image(Path(f"card/A/a.{frame}.png"), Image(np.full((16, 16, 3), 30000, np.uint16), bits=16))
        apply(look)

    return run


def on_an_image(look):
    write_image(Path("in.exr"), Image(SIGNALS.astype(np.float32)))
    lb.apply_image(look, "in.exr", "out.exr")
    return read_image("out.exr").rgb


def on_a_colorbox(method):
    def run(look):
        with running_colorbox() as mock, lb.ColorBox(mock.host, socket_port=mock.socket_port) as box:
            getattr(box, method)(look)

    return run


# Each parameter that takes a look, with a call, and the kinds that it takes.
CALLS = {
    "apply_card": (on_a_sequence(lambda look: lb.apply_card(look, "card", "out", rate=25).raise_failures()), LOOKS),
    "apply_clip": (on_a_sequence(lambda look: lb.apply_clip(look, "card/A", "out")), LOOKS),
    "apply_image": (on_an_image, LOOKS),
    "check_examples": (lambda look: lb.check_examples(look, SIGNALS, SIGNALS), LOOKS),
    "check_examples base": (lambda look: lb.check_examples(CUBE, SIGNALS[0], SIGNALS[0], base=look), LOOKS),
    "compare": (lambda look: lb.compare(look, CUBE, PQ), LOOKS),
    "compare second": (lambda look: lb.compare(CUBE, look, PQ), LOOKS),
    "compress": (lambda look: lb.compress(look, lb.Bounds(max_error=200, mean_error=200), method="dct"), LOOKS),
    "compress_many": (lambda look: lb.compress_many({"a": look}, "a.lutk", jobs=1)[1].raise_failures(), LOOKS),
    "convert": (lambda look: lb.convert(look, "out.cube", size=5), LOOKS),
    "describe": (lb.describe, LOOKS),
    "example_errors": (lambda look: lb.example_errors(look, SIGNALS, SIGNALS), LOOKS),
    "fit_examples": (lambda look: lb.fit_examples(SIGNALS, SIGNALS, size=3, base=look), LOOKS),
    "optimise": (lambda look: lb.optimise(look, PLAIN), SHOWN),
    "optimise like": (
        lambda look: lb.optimise(lb.Reference(CUBE, PQ), lb.Settings(method="uniform"), like=look),
        {"bundle"},
    ),
    "optimise_for_device": (lambda look: lb.optimise_for_device(look, lb.load_device("cube17")), SHOWN),
    "optimise_many": (lambda look: lb.optimise_many({"a": look}, "out", PLAIN, jobs=1).raise_failures(), SHOWN),
    "optimise_many alone": (lambda look: lb.optimise_many(look, "out", PLAIN, grades={"a": WARM}, jobs=1), SHOWN),
    "optimise_within": (lambda look: lb.optimise_within(look, budget=lb.Budget(9000)), SHOWN),
    "Reference": (lambda look: lb.Reference(look, PQ)(SIGNALS), LOOKS),
    "smooth_lut": (lb.smooth_lut, LOOKS - {"reference"}),  # which has no table
    "watch_grade": (lambda look: lb.watch_grade(look, "live.cc"), LOOKS),
    "wire_cost": (lambda look: lb.wire_cost(look, CUBE, lb.Wire()), {"bundle"}),
    "wire_cost reference": (lambda look: lb.wire_cost(lb.read_bundle(DATA / "bundle-v2"), look, lb.Wire()), LOOKS),
    "with_grade": (lambda look: lb.with_grade(look, WARM), LOOKS),
    "write_bundle": (lambda look: lb.write_bundle(look, "out"), {"bundle"}),
    "write_device_look": (lambda look: lb.write_device_look(look, "out"), {"device"}),
    "write_keypoints": (lambda look: lb.write_keypoints([look], "out.lutk"), {"keypoints"}),
    "write_lut": (lambda look: lb.write_lut(look, "out.cube", size=5), LOOKS),
    "ColorBox.load": (on_a_colorbox("load"), {"device"}),
    "ColorBox.send_grade": (on_a_colorbox("send_grade"), {"device"}),
    "ColorBox.verify": (on_a_colorbox("verify"), {"device"}),
    "box_status": (lambda look: rtl.box_status("no-port", look), {"bundle"}),
    "build_board": (lambda look: rtl.build_board(look, "ulx3s-85f", "out"), {"bundle"}),
    "follow_grades": (lambda look: next(rtl.follow_grades([look], "no-port")), {"bundle"}),
    "load_box": (lambda look: rtl.load_box(look, "no-port"), {"bundle"}),
    "write_rtl": (lambda look: rtl.write_rtl(look, "out"), {"bundle"}),
    "write_stream": (lambda look: rtl.write_stream(look, "out.txt"), {"bundle"}),
    "simulated_box": (lambda look: sim.simulated_box(look).__enter__(), {"bundle"}),
    "write_error_map": (lambda look: report.write_error_map(look, CUBE, PQ, "out.png"), LOOKS),
    "write_report": (lambda look: report.write_report(look, "out"), SHOWN),
}
# What is slow, or outside lutbox, and comes after the look has been taken.
STOPS = (
    "lutbox.optimisers.entry.fit_sized",
    "lutbox.optimisers.for_device.fit",
    "lutbox.live.colorbox.protocol.wanted_stages",
    "lutbox.live.colorbox.ColorBox._telling",
    "lutbox_rtl.board.bitstream.check_writable",
    "lutbox_rtl.delivery.package.check_writable",
    "lutbox_rtl.board.host.loading._check_box",
    "lutbox_sim.emulator.box.compile_box",
    "lutbox_cli.report.sweep",
)
NO_BOX = "lutbox_rtl.board.host.loading.open_link", "lutbox_rtl.board.host.loading.survey"


def test_every_public_function_that_takes_a_look_is_tried():
    takers = set()
    for package in map(importlib.import_module, ("lutbox", "lutbox_rtl", "lutbox_sim", "lutbox_cli.report")):
        for name in package.__all__:
            if inspect.isfunction(function := inspect.unwrap(getattr(package, name))):
                taken = str([kind for name, kind in function.__annotations__.items() if name != "return"])
                takers |= {name} if re.search(r"Look\b|\b(Lut|Bundle|Reference|Keypoints)\b", taken) else set()
    assert len(takers) > 25 and takers - set(CALLS) == set()


@pytest.mark.parametrize("name", CALLS)
def test_each_function_takes_each_kind_or_says_why_not(name, looks, tmp_path, monkeypatch):
    call, takes = CALLS[name]
    for target in STOPS:
        monkeypatch.setattr(target, stop)
    monkeypatch.setattr(batch.processes, "start", lambda count: nullcontext(batch._Here()))
    for target in NO_BOX:
        monkeypatch.setattr(target, lambda port: nullcontext())
    monkeypatch.setattr("lutbox_rtl.board.host.status.open_link", stop)
    for kind in KINDS:
        (tmp_path / kind).mkdir()
        monkeypatch.chdir(tmp_path / kind)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LutboxWarning)
            if kind in takes:
                with suppress(Accepted):
                    call(looks[kind])
            else:
                with pytest.raises(
                    LutboxError, match=r"is needed here|does not say what|needs one 3D|list of keypoints"
                ):
                    call(looks[kind])


@pytest.mark.parametrize("kind", sorted(LOOKS))
def test_every_kind_has_the_interface(kind, looks, tmp_path, monkeypatch):
    look = looks[kind]
    warm, cold = look.with_grade(WARM), look.with_grade(COLD)
    assert type(warm) is type(look) and warm.chain.grade == WARM and warm.display == look.display
    assert look.display == (PQ if kind in SHOWN else None) and warm.describe()["chain"]
    assert len({look.fingerprint, warm.fingerprint, cold.fingerprint}) == 3
    assert cold.with_grade(WARM).fingerprint == warm.fingerprint  # a grade takes the place of the last
    assert (warm(SIGNALS)[..., 0] > cold(SIGNALS)[..., 0]).mean() > 0.9
    if kind != "bare cube":  # which is called with its device's codes
        monkeypatch.chdir(tmp_path)
        assert np.clip(on_an_image(warm), 0, 1) == pytest.approx(warm(SIGNALS), abs=2e-3)
        assert np.clip(lb.Lut.of(warm)(SIGNALS), 0, 1) == pytest.approx(warm(SIGNALS), abs=2e-3)


def test_a_smoothed_lut_stays_smoothed_under_another_grade():
    noisy = lb.Lut.from_table(lattice(9) + np.random.default_rng(0).normal(0, 0.02, (9, 9, 9, 3)))
    regraded = lb.smooth_lut(noisy.with_grade(WARM))[0].with_grade(COLD)
    assert regraded.fingerprint == lb.smooth_lut(noisy)[0].with_grade(COLD).fingerprint


def test_a_batch_keeps_a_references_own_cdl_under_each_shots(tmp_path):
    show = lb.Reference(CUBE, PQ).with_grade(WARM)
    lb.optimise_many(show, tmp_path, lb.Settings(size=33, method="uniform"), grades={"a": COLD}, jobs=1)
    assert lb.read_bundle(tmp_path / "a")(SIGNALS) == pytest.approx(CUBE(WARM(COLD(SIGNALS))), abs=2e-3)


def test_a_bundle_remembers_the_chain_that_it_came_from(tmp_path):
    lb.write_lut(CUBE, tmp_path / "show.cube")
    reference = lb.load_reference("logc4-pq1000", cdl=WARM, cdl_space="ACEScct", looks=[tmp_path / "show.cube"])
    lb.write_bundle(lb.optimise(reference, PLAIN), tmp_path / "bundle")
    ours, theirs = lb.read_bundle(tmp_path / "bundle").chain, reference.chain
    assert (
        ours.parts()[:4] == ["ARRI LogC4", "video levels", "CDL in ACEScct", "show.cube"]
        and ours.parts() == theirs.parts()
    )
    assert (ours.grade, ours.looks, ours.view) == (WARM, theirs.looks, theirs.view)
    assert theirs.names == ours.names | {"folders": [str(tmp_path)]}
