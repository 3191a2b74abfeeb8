"""auto on real scenes. perf/auto.py scores all of them."""
import csv
from pathlib import Path

import hsifast
import noise
import numpy as np
import pytest
import scenes

SCORES = Path(scenes.__file__).with_name("scores.tsv")


@pytest.fixture
def scene(test_data, monkeypatch):
    monkeypatch.setattr(scenes, "DATA", test_data / "data")
    return scenes.clean


@pytest.mark.parametrize(
    "name, case", [("indian", "light"), ("salinas", "deadlines"), ("reno", "stripes"), ("toy", "gaussian")])
def test_it_beats_every_scored_method_and_spoils_no_band(scene, name, case):
    rows = csv.DictReader(SCORES.read_text().splitlines(), delimiter="\t")
    row = next(row for row in rows if (row["scene"], row["case"]) == (name, case))
    best = max(float(score) for score in list(row.values())[2:] if score)
    clean = scene(name)

    restored = hsifast.denoise(scenes.noisy(clean, case), method="auto")

    assert noise.mpsnr(clean, restored) >= best + 0.5
    assert np.mean((restored - clean) ** 2, axis=(0, 1)).max() < 10 ** -2.8


@pytest.mark.parametrize("name", ["urban", "jasper"])
def test_a_clean_scene_comes_back(scene, name):
    clean = scene(name).astype(np.float32)
    assert noise.mpsnr(clean, hsifast.denoise(clean, method="auto")) >= 48


def test_no_band_of_a_really_noisy_cube_runs_away(test_data):
    cube = scenes.read(test_data / "data/abu-urban-2.mat", "data", []).astype(np.float32)
    change = hsifast.denoise(cube, method="auto") - cube
    assert (np.abs(change.mean((0, 1))) < 0.05 * cube.std((0, 1))).all()
