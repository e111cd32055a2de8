"""Batches and shots from Python."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from lutbox import (
    Budget,
    Grade,
    LutboxError,
    Settings,
    compress_many,
    load_device,
    optimise_for_device,
    optimise_many,
    read_bundle,
    read_keypoints,
    with_grade,
    write_device_look,
    write_shots,
)
from lutbox.jobs import request

UNIFORM = Settings(size=3, method="uniform")
WARM = Grade(slope=(1.1, 1, 0.9))


def test_a_devices_look_takes_a_grade_as_a_stored_show_does(hdr, tmp_path):
    box = replace(load_device("aja-colorbox"), size=3)
    show = optimise_for_device(hdr, box, Settings(effort="quick", grade=True))
    write_device_look(show, tmp_path / "show")
    write_device_look(with_grade(show, WARM), tmp_path / "whole")
    write_shots(tmp_path / "show", {"warm": WARM}, tmp_path)
    for name, same in (("0a_grade_1d.cube", "warm"), ("0b_grade.ajamtx", "warm"), ("2_3d.cube", "show")):
        assert (tmp_path / "whole" / name).read_bytes() == (tmp_path / same / name).read_bytes()
    assert with_grade(show, WARM).cdl == WARM and show.cdl is None
    with pytest.raises(LutboxError, match="uses no grade nodes; fit the show LUT with `grade=True`"):
        with_grade(replace(show, files={"2_3d.cube": show.files["2_3d.cube"]}), WARM)


def test_many_shots_load_their_reference_once_and_hash_the_footage_once(hdr, tmp_path, monkeypatch):
    calls, news = [], []
    monkeypatch.setattr(request, "footage_key", lambda footage: calls.append("hash"))
    looks, grades = {"day": lambda: calls.append("load") or hdr}, {"a": WARM, "b": Grade(saturation=0.5)}
    tally = optimise_many(looks, tmp_path, UNIFORM, grades=grades, jobs=1, progress=lambda *each: news.append(each))
    assert tally.done == ["day/a", "day/b"] and sorted(calls) == ["hash", "load"]
    assert news == [(0.5, "[1/2] day/a: done"), (1.0, "[2/2] day/b: done")]
    assert read_bundle(tmp_path / "day" / "a").cdl == WARM


def test_budgets_whose_costs_differ_have_other_keys():
    def key(copies):
        return request.Request(UNIFORM, budget=Budget(9000, cost=lambda fmt: copies * fmt.table_bits)).key

    assert key(1) == key(1) != key(2)


@pytest.mark.parametrize("name", ["", ".", "../out", "/out"])
def test_a_name_that_leads_out_of_the_batchs_folder_is_refused(hdr, show_path, tmp_path, name):
    for batch in (
        partial(optimise_many, {name: hdr}),
        partial(optimise_many, hdr, grades={name: WARM}),
        partial(write_shots, show_path, {name: WARM}),
        partial(compress_many, {name: hdr.lut}),
    ):
        with pytest.raises(LutboxError, match="cannot name a look"):
            batch(tmp_path / "batch")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"device": load_device("cube17"), "max_error": 2}, "a device has its own size"),
        ({"range_mode": "SMPTEFull"}, "`range_mode=` goes with `device=`"),
        ({"jobs": 0}, "`jobs=` must be 1 or more"),
    ],
)
def test_options_that_cannot_work_are_refused_before_any_fit(hdr, tmp_path, options, message):
    with pytest.raises(LutboxError, match=message):
        optimise_many({"day": hdr}, tmp_path, **options)


def test_many_looks_compress_to_one_library(look, tmp_path):
    written, tally = compress_many({"look": look}, tmp_path / "all.lutk")
    (stored,) = read_keypoints(tmp_path / "all.lutk")
    assert tally.done == ["look"] and np.array_equal(stored.table(5), written[0].table(5))
