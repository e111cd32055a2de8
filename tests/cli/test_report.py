import csv
import html
import json
import re
import shlex

import numpy as np
import pytest
from few_samples import few_samples

from lutbox import Lut, LutboxWarning, Reference, Settings, load_footage, optimise
from lutbox_cli.report import write_report
from lutbox_cli.report.answer import recommended
from lutbox_cli.report.sweep import STAGED

HOSTILE = "<script>document.title='hacked'</script> $x^$ &amp;"
KIND = "=cmd<b>$a^$"
NO_BUDGETS = "lutbox_cli.report.fits.budget_method", lambda *_: None  # they are slow, and have their own tests


@pytest.fixture(scope="module")
@few_samples()
def folder(hdr, tmp_path_factory, save_image):
    folder, rng = tmp_path_factory.mktemp("report"), np.random.default_rng(0)
    for name in (f"{KIND}_1.tif", "dark_1.tif", "dark_2.tif"):
        grey = np.linspace(0.1, 0.3 if "dark" in name else 0.8, 60)[:, None] + rng.normal(0, 0.02, (40, 60, 3))
        save_image(folder / "frames" / name, (65535 * grey.clip(0, 1)).astype(np.uint16))
    reference = Reference(Lut.from_table(hdr.lut.sample(17), HOSTILE), hdr.display, name=HOSTILE)
    with (
        pytest.warns(LutboxWarning, match="too coarse to judge 10³|shares the reference's vertices"),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(*NO_BUDGETS)
        options = {"sizes": [5, 10], "settings": Settings(effort="quick"), "footage": load_footage(folder / "frames")}
        write_report(reference, folder / "out", **options)
    return folder / "out"


def test_the_files_agree_and_the_figures_hold_together(folder):
    results = json.loads((folder / "results.json").read_text())
    lines = list(csv.DictReader((folder / "results.csv").open(encoding="utf-8")))
    rows = {(row["method"], row["size"], row["vertex_bits"]): row for row in results["rows"]}
    assert (
        len(rows) == 15
        and len(lines) == 3 * len(rows)
        and {line["class"] for line in lines} == {f"'{KIND}", "dark", "cube"}
    )
    for line in lines:
        row = rows[line["method"], int(line["size"]), int(line["vertex_bits"])]
        assert float(line["mean3std"]) == row["sets"][line["class"].lstrip("'")]["mean3std"]
    joint, uniform = rows["joint", 10, 12], rows["uniform", 10, 12]["sets"]["dark"]
    dark, match = joint["sets"]["dark"], joint["sets"]["dark"]["equivalent_size"]
    assert uniform["equivalent_size"] <= 10 < match <= 17 and dark["mean3std"] < uniform["mean3std"]
    assert dark["relative_space_eq6"] == pytest.approx(100 * 1030 / match**3, abs=0.01)
    assert dark["relative_space_bits"] == pytest.approx(100 * joint["table_bits"] / (36 * match**3), abs=0.01)
    staged = {method: row["multipliers"] for (method, *_), row in rows.items() if method in STAGED}
    assert staged == {"matrix": 24, "detail": 15, "matrix+detail": 24} and joint["multipliers"] == 15
    assert len(results["answer"].split()) <= 20
    front = sorted((row["table_bits"], row["mean3std"]) for row in rows.values() if row["pareto"])
    assert (np.diff(front, axis=0)[:, 1] < 0).all() and len(front) > 1
    assert sorted(file.name for file in folder.glob("[!.]*")) == ["plots", "report.html", "results.csv", "results.json"]
    assert not re.search(r'(src|href|srcset)="(?!data:)', (folder / "report.html").read_text())


def test_the_page_leads_with_the_worst_frame_at_equal_memory(folder):
    results, page = json.loads((folder / "results.json").read_text()), (folder / "report.html").read_text()
    best, worst = recommended(results["rows"]), results["worst_frame"]
    first = html.unescape(re.search(r"<section.*?</section>", page, re.DOTALL)[0])
    assert f"{worst['class']}: {worst['name']}</h3>" in first and worst["mean3std"] >= best["mean3std"]
    uniform, ours = (int(bits.replace(",", "")) for bits in re.findall(r"<span>([\d,]+) bits</span>", first))
    assert ours == best["table_bits"] <= uniform < 1.15 * ours


def test_without_footage_the_classes_are_labelled_synthetic(cli, hdr, hdr_cube, tmp_path, monkeypatch):
    monkeypatch.setattr(*NO_BUDGETS)
    options = "--display", "pq", "--sizes", "21,41", "--vertex-bits", 12, "--methods", "uniform", "-o", tmp_path
    results = cli("report", hdr_cube, *options, "--json").json
    assert [row["size"] for row in results["rows"] if row["mean3std"] <= 1][:2] == [21, 41]
    assert "stays within one just-noticeable difference on every class of synthetic" in results["answer"]
    errors = {row["method"]: row["mean3std"] for row in results["rows"] if row["size"] == 21}
    assert errors["trilinear"] > errors["uniform"] and results["format_version"] == 1
    coarse, shared = results["cautions"]
    assert "too coarse to judge 21³, 41³" in coarse and "21³, 41³ shares the reference's vertices" in shared
    assert "saturated (synthetic)" in (tmp_path / "report.html").read_text()
    assert "test picture" in (tmp_path / "report.html").read_text()
    made = cli(*shlex.split(results["command"])[1:-1], tmp_path / "look", "--json").json
    assert made["table_bits"] == results["rows"][0]["table_bits"]
    alone = optimise(Reference(Lut.from_table(hdr.lut.sample(21)), hdr.display), Settings(size=21, method="uniform"))
    assert results["rows"][0]["mean3std"] == pytest.approx(alone.error["mean3std"], abs=0.01)


@pytest.mark.parametrize("width", [1366, 375])
def test_the_page_in_a_browser(folder, need, width):
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=need("chromium"))
        page, troubles = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
        page.on("pageerror", troubles.append)
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or troubles.append(request.url))
        page.goto((folder / "report.html").as_uri())
        assert page.title() == f"Memory for {HOSTILE}" and HOSTILE in page.inner_text("h1")
        assert page.locator("script, b").count() == 0 and not troubles
        assert page.locator("#answer").bounding_box()["y"] < 200
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) >= 19 and min(widths) > 0
        assert page.locator(".figures strong").count() == 4 and "lutbox optimise" in page.inner_text("#command")
        assert page.locator("section").count() == 2 and page.get_by_alt_text("places of the corrections").is_visible()
        wipe, reference = page.locator(".wipe").first, page.get_by_alt_text("through the reference").first
        assert wipe.locator("img").first.bounding_box() == wipe.locator("img").last.bounding_box()
        wipe.locator("input").fill("20")
        assert "20%" in wipe.locator("img").last.evaluate("image => getComputedStyle(image).clipPath")
        wipe.locator("select").first.select_option("Reference")
        assert wipe.locator("img").first.get_attribute("src") == reference.get_attribute("src")
        frame, ramp = (page.locator(name).bounding_box() for name in ("#worst-frame", "#worst-ramp"))
        assert page.get_by_alt_text("The ramp through each LUT").is_visible()
        assert ramp["y"] == frame["y"] < 700 or width < 600
        page.get_by_text("Every LUT of the sweep").click()
        assert page.get_by_role("cell", name="10³ uniform, trilinear").first.is_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        browser.close()
