"""The quality of auto on the scored scenes, and the harm that it does. With --write, it updates docs/auto.md."""
import csv
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import harness
import hsifast
import noise
import numpy as np
import scenes
from numpy.typing import NDArray

PUBLISHED = ["3datvlr", "llrsstv", "rctv", "e3dtv", "ngmeet"]
SIGMA = 0.05
Array = NDArray[Any]
Place = tuple[slice, slice]


def restore(cube: Array) -> Array:
    return np.asarray(hsifast.denoise(cube.astype(np.float32), method="auto"))


def score_table(cubes: dict[str, Array]) -> tuple[str, bool]:
    """The table, and whether every row beats the published methods and the mean beats the sketch by 0.5 dB."""
    with open(harness.ROOT / "tests/reference/scores.tsv", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    scores = np.array([
        [
            max(float(row[method]) for method in PUBLISHED if row[method]),
            float(row["sketch"]),
            noise.mpsnr(cubes[row["scene"]], restore(scenes.noisy(cubes[row["scene"]], row["case"]))),
        ]
        for row in rows
    ])
    means = scores.mean(0)
    names = [(row["scene"], row["case"]) for row in rows] + [("**mean**", "")]
    lines = [
        [*name, f"{best:.2f}", f"{sketch:.2f}", f"**{ours:.2f}**", f"{ours - best:+.2f}"]
        for name, (best, sketch, ours) in zip(names, [*scores, means])
    ]
    header = ["Scene", "Noise", "Best published", "NumPy sketch", "`auto`", "Over published"]
    return harness.table(header, lines), bool((scores[:, 2] >= scores[:, 0]).all() and means[2] >= means[1] + 0.5)


def targets(clean: Array, size: int, rng: np.random.Generator) -> Iterator[tuple[Place, Array]]:
    """Nine targets, orthogonal to the scene's ten leading components and ten times the noise's norm."""
    spectra = clean.reshape(-1, clean.shape[2])
    leading = np.linalg.eigh(np.cov(spectra.T))[1][:, -10:]
    for i, j in np.ndindex(3, 3):
        change = rng.standard_normal(clean.shape[2])
        change -= leading @ (leading.T @ change)
        row, column = (i + 1) * clean.shape[0] // 4, (j + 1) * clean.shape[1] // 4
        change *= 10 * SIGMA * clean.shape[2] ** 0.5 / np.linalg.norm(change)
        yield (slice(row, row + size), slice(column, column + size)), change


def roads(clean: Array) -> Iterator[tuple[Place, Array]]:
    """A column and a row, each one pixel wide and of one spectrum."""
    column = slice(None), slice(clean.shape[1] // 3, clean.shape[1] // 3 + 1)
    row = slice(clean.shape[0] // 3, clean.shape[0] // 3 + 1), slice(None)
    for place in column, row:
        yield place, np.linspace(0.3, 0.6, clean.shape[2]) - clean[place]


def contrast_kept(clean: Array, features: list[tuple[Place, Array]], rng: np.random.Generator) -> float:
    """The least share of its contrast that any feature keeps."""
    scene = clean.copy()
    for place, change in features:
        scene[place] = clean[place] + change
    made, kept = scene - clean, restore(noise.gaussian(scene, SIGMA, rng)) - clean
    return float(np.min([np.sum(kept[place] * made[place]) / np.sum(made[place] ** 2) for place, _ in features]))


def harm_table(cubes: dict[str, Array]) -> tuple[str, bool]:
    """The table, and whether clean cubes come back at 48 dB and features keep 80% of their contrast."""
    rng = np.random.default_rng(1)
    lines, passed = [], True
    for name, clean in cubes.items():
        with np.errstate(divide="ignore"):
            returned = noise.mpsnr(clean.astype(np.float32), restore(clean))
        features = targets(clean, 1, rng), targets(clean, 2, rng), roads(clean)
        kept = [contrast_kept(clean, list(feature), rng) for feature in features]
        passed &= returned >= 48 and all(share >= 0.8 for share in kept)
        lines.append([name, "unchanged" if returned == np.inf else f"{returned:.1f}", *(f"{k:.0%}" for k in kept)])
    return harness.table(["Scene", "Clean cube, dB", "Single pixels", "2×2 targets", "Roads"], lines), passed


def main() -> None:
    scenes.DATA = harness.ROOT / Path(os.environ.get("HSIFAST_TEST_DATA", "../shared")) / "data"
    cubes = {name: scenes.clean(name) for name in scenes.SCENES}
    tables = {"scores": score_table(cubes), "harm": harm_table(cubes)}
    for name, (table, _) in tables.items():
        harness.publish("auto.md", name, table)
    if missed := [name for name, (_, passed) in tables.items() if not passed]:
        raise SystemExit(f"auto misses its goals in: {', '.join(missed)}")


if __name__ == "__main__":
    main()
