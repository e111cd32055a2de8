import gc
import json
import os
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import OpenImageIO as oiio
import PyOpenColorIO as ocio
import pytest
from hypothesis import settings

from lutbox import (
    Display,
    Format,
    Grade,
    Lut,
    Reference,
    Settings,
    Tables,
    load_reference,
    optimise,
    write_bundle,
    write_lut,
)
from lutbox.colour.display import light_to_pq
from lutbox.hardware.stages.matrix import rounded_input_curve
from lutbox.transforms.levels import with_levels
from lutbox.transforms.steps import lattice

settings.register_profile("lutbox", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("lutbox")
gc.set_threshold(100_000)  # as the command does: Amaranth and numba make millions of objects that stay alive


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """xdist's `worksteal` gives each worker an equal run of the tests. Start the second run with the hardware's.

    They are the longest, so the short ones are left to even out the end. And one worker then compiles YoWASP's tools
    while another compiles the optimiser's kernels, rather than both compiling the same.
    """
    if workers := int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 0)):
        hardware, rest, roots = [], [], [Path(__file__).with_name(name) for name in ("rtl", "sim")]
        for item in items:
            (hardware if any(map(item.path.is_relative_to, roots)) else rest).append(item)
        second = len(items) // workers
        items[:] = rest[:second] + hardware + rest[second:]


@pytest.fixture(scope="session")
def shared_data():
    """Real LUTs, footage and profiles, which may not be redistributed. Tests that need them skip without them."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("no ../shared/data")
    return folder


@pytest.fixture(scope="session")
def faults():
    """Small made-up files, each of a kind that is easy to misread."""
    return Path(__file__).with_name("data") / "faults"


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capfd):
    """Runs `lutbox ARGUMENTS` in this process. An exception that would show as a traceback fails the test."""
    from lutbox_cli.main import main

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture(scope="session")
def random_tables():
    """Makes tables of noise: no symmetry hides a swapped axis, and shapers and curves run into their clamps."""

    def rising(rng, segments, top, base_bits, step_bits):
        steps = rng.random(segments) ** 3
        steps = np.minimum(steps / steps.sum() * top * 1.05, (1 << step_bits) - 1).astype(int)
        knots = np.minimum(np.concatenate([[0], np.cumsum(steps)]), (1 << base_bits) - 1)
        knots[-1] = knots[-2] + steps.max()
        return knots

    def matrix(rng, segments):
        """Light from below zero through every octave, and coefficients large enough to saturate."""
        steps = np.geomspace(1, 4000, segments) * rng.uniform(0.2, 1, segments)
        knots = np.append(0, np.cumsum(np.minimum(steps / steps.sum() * 0.99 * 2**24, 0.99 * 2**22))) - 9000
        return {
            "input_curve": rounded_input_curve(knots),
            "matrix": rng.integers(-8192, 8192, (3, 2)) >> [[0], [2], [3]],
        }

    def detail(rng, fmt):
        """Bank 0 is full, and the others nearly so."""
        size = 2 * fmt.size - 1
        banks, corrections = np.indices((size,) * 3).sum(axis=0).ravel() % 4, np.zeros((size**3, 3), int)
        for bank in range(4):
            chosen = rng.permutation(np.flatnonzero(banks == bank))[: fmt.detail_vertices // 4 - min(bank, 1)]
            corrections[chosen] = rng.integers(-16, 16, (len(chosen), 3)) << rng.integers(0, 8, (len(chosen), 1))
        return {"detail": corrections.reshape(size, size, size, 3)}

    def make(fmt: Format, seed=0):
        rng = np.random.default_rng(seed)
        vertices = rng.integers(0, 1 << fmt.vertex_bits, (fmt.size,) * 3 + (3,))
        extreme = rng.random(vertices.shape) < 0.2
        vertices[extreme] = rng.integers(0, 2, extreme.sum()) * ((1 << fmt.vertex_bits) - 1)
        shapers = [
            rising(
                rng,
                fmt.shaper_segments * (3 if fmt.matrix else 2) // 2,
                fmt.top_position,
                fmt.position_bits,
                fmt.shaper_step_bits,
            )
            for _ in range(fmt.shapers)
        ]
        curve = None
        if fmt.curve_segments:
            curve = rising(rng, fmt.curve_segments, 1 << fmt.curve_bits, fmt.curve_bits, fmt.curve_bits)
        extras = matrix(rng, fmt.shaper_segments) if fmt.matrix else {}
        extras |= detail(rng, fmt) if fmt.detail_vertices else {}
        if fmt.grade:
            grade = Grade(rng.uniform(0.7, 1.5, 3), rng.uniform(-0.1, 0.05, 3), (0.45, 1, 1.7), 1.3)
            extras["grade"] = fmt.grade_stage.words(grade, "ACEScct" if fmt.working_space else "extended")
        working = {}
        if fmt.working_space:  # light below zero lies below the window, and the rest within it
            working = {f"working_{name}": values for name, values in matrix(rng, 128).items()}
            below, within = rising(rng, 84, 230_000, 18, 16)[:-1], rising(rng, 168, 1 << 14, 14, 14)
            working["working_shapers"] = np.concatenate([below, (15 << 14) + within])[None]
        return Tables(fmt, vertices, np.array(shapers) if shapers else None, curve, **extras, _others=working)

    return make


@pytest.fixture(scope="session")
def any_light():
    """Rows of signed light, as a matrix stage may give: every mix of some extremes, and then `count` random ones."""

    def make(count):
        rng, top = np.random.default_rng(0), 1 << 25
        ends = [-top, -top // 3, -33, -2, -1, 0, 1, 4, 32, top - 1]
        # Half have channels of a like size, as colours do, and half have any sizes.
        octaves = rng.uniform(0, 25, (count, 1)) - rng.uniform(0, 1, (count, 3)) * rng.choice([4, 25], (count, 1))
        drawn = 2 ** np.abs(octaves) * rng.choice([-1, 1], (count, 3))
        return np.concatenate([np.stack(np.meshgrid(ends, ends, ends), axis=-1).reshape(-1, 3), drawn.astype(int)])

    return make


def _graded(rgb):
    """A small HDR rendering with no symmetry: a log camera, a matrix, a shoulder, and PQ."""
    light = (
        np.maximum(2 ** ((rgb - 0.39) / 0.074) - 0.06, 0)
        @ np.array([[1.25, -0.2, -0.05], [-0.08, 1.15, -0.07], [0.0, -0.2, 1.2]]).T
    )
    light = np.maximum(light, 0)
    return light_to_pq(1000 * light / (light + 60))


@pytest.fixture(scope="session")
def hdr():
    return Reference(Lut.from_table(_graded(lattice(41))), Display("pq"), name="hdr")


@pytest.fixture(scope="session")
def hdr_cube(hdr, tmp_path_factory):
    path = tmp_path_factory.mktemp("reference") / "hdr.cube"
    write_lut(hdr.lut, path, size=21)
    return path


@pytest.fixture(scope="session")
def fitted(hdr):
    known = replace(hdr, lut=with_levels(hdr.lut, "video", has_range=False))
    return optimise(known, Settings(size=9, effort="quick"))


@pytest.fixture(scope="session")
def aces():
    return load_reference("logc3-pq1000")


@pytest.fixture(scope="session")
def detailed(aces):
    """A fit with a matrix and detail."""
    return optimise(aces, Settings(size=7, effort="quick", matrix=True, detail=True))


@pytest.fixture(scope="session")
def bundle_path(fitted, tmp_path_factory):
    path = tmp_path_factory.mktemp("bundle") / "look"
    write_bundle(fitted, path)
    return path


@pytest.fixture(scope="session")
def show_path(hdr, tmp_path_factory):
    """A bundle with a grade stage."""
    path = tmp_path_factory.mktemp("bundle") / "show"
    write_bundle(optimise(hdr, Settings(size=9, effort="quick", grade=True)), path)
    return path


@pytest.fixture(scope="session")
def look():
    """A smooth SDR grade with crosstalk."""
    rgb = lattice(17)
    mixed = rgb @ np.array([[0.85, 0.1, 0.05], [0.05, 0.9, 0.05], [0.1, 0.15, 0.75]]).T
    table = 0.04 + 0.9 * (mixed**2 * (3 - 2 * mixed)) ** np.array([0.9, 1.0, 1.15])
    return Lut.from_table(table + 0.04 * np.sin(5 * rgb[..., [1, 2, 0]]) * rgb * (1 - rgb), "Look")


@pytest.fixture(scope="session")
def save_image():
    """Writes pixels through OpenImageIO alone, so that lutbox's reader is not tested against its own writer."""

    def save(path, pixels, **attributes):
        path.parent.mkdir(parents=True, exist_ok=True)
        spec = oiio.ImageSpec(
            pixels.shape[1],
            pixels.shape[0],
            pixels.shape[2],
            oiio.TypeDesc(pixels.dtype.name.replace("float32", "float").replace("float16", "half")),
        )
        for name, value in attributes.items():
            spec.attribute(f"oiio:{name}", value)
        sink = oiio.ImageOutput.create(str(path))
        assert sink.open(str(path), spec) and sink.write_image(np.ascontiguousarray(pixels)) and sink.close()
        return path

    return save


@pytest.fixture(scope="session")
def through_ocio():
    """What OpenColorIO makes of a LUT file."""

    def run(path, rgb):
        ocio.ClearAllCaches()
        transform = ocio.FileTransform(str(path), interpolation=ocio.INTERP_TETRAHEDRAL)
        out = np.array(rgb, dtype=np.float32, order="C")
        processor = ocio.Config.CreateRaw().getProcessor(transform)
        processor.getOptimizedCPUProcessor(ocio.OPTIMIZATION_NONE).applyRGB(out)
        return out

    return run


@pytest.fixture(scope="session")
def need():
    """Skips a test whose system tool is missing; but fails it in CI, which installs them all."""

    def find(tool):
        if found := shutil.which(tool):
            return found
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{tool} is not installed")

    return find


@pytest.fixture
def quick_build(monkeypatch):
    """Compiles the frame harness unoptimised, for a test that runs so few pixels that compiling is all of its time."""
    from lutbox_sim import tools

    monkeypatch.setattr(tools, "OPTIMISED_BUILD", tools.QUICK_BUILD)
