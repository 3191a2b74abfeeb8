"""3datvlr and llrsstv with default stopping, against the NumPy reference with the same options, on both back ends.

HSIFAST_MKL must name an MKL if none is installed.
"""
import csv
from collections.abc import Iterator
from typing import Any

import harness
import hsifast
import methods
import noise
import numpy as np
import scenes

REFERENCES = {"3datvlr": (methods.atvlr, 40), "llrsstv": (methods.llrsstv, 25)}
Case = tuple[np.ndarray, np.ndarray, dict[str, Any], float]


def options_of(method: str, scene: str, case: str, pixels: int) -> dict[str, Any]:
    """Those that scores.tsv was made with."""
    if method == "llrsstv":
        rank = {"toy": 2, "indian": 4}.get(scene, 3) + 2 * (case == "light")
        return dict(rank=rank, tv=0.005, spectral=0.5, sparse=0.2)
    rank = {"toy": 6, "indian": 10}.get(scene, 5) + 3 * (case == "light")
    tv = (0.01 if scene == "indian" else 0.004) / (3 if case == "light" else 1)
    return dict(rank=rank, tv=tv, spectral=5 if case == "deadlines" else 0.5, sparse=10 / pixels**0.5)


def whole_scenes(method: str) -> Iterator[Case]:
    with open(harness.ROOT / "tests/reference/scores.tsv") as table:
        for row in csv.DictReader(table, delimiter="\t"):
            clean = scenes.clean(row["scene"])
            options = options_of(method, row["scene"], row["case"], clean[..., 0].size)
            yield clean, scenes.noisy(clean, row["case"]), options, float(row[method])


def crops(method: str) -> Iterator[Case]:
    rng = np.random.default_rng(7)
    reference, iterations = REFERENCES[method]
    for scene in scenes.SCENES:
        whole = scenes.clean(scene)
        for case in scenes.CASES:
            size = np.minimum([*rng.integers(40, 64, 2), rng.integers(31, 80)], whole.shape)
            corner = rng.integers(0, np.subtract(whole.shape, size) + 1)
            clean = np.ascontiguousarray(whole[tuple(slice(at, at + n) for at, n in zip(corner, size))])
            noisy, options = scenes.noisy(clean, case, seed=2), options_of(method, scene, case, clean[..., 0].size)
            yield clean, noisy, options, noise.mpsnr(clean, reference(noisy, iterations=iterations, **options))


def leads(method: str, backend: str, cases: list[Case]) -> np.ndarray:
    settings: dict[str, Any] = dict(method=method, scale="none", backend=backend)
    return np.array([
        noise.mpsnr(clean, hsifast.denoise(noisy, **settings, **options)) - theirs
        for clean, noisy, options, theirs in cases
    ])


def main() -> None:
    rows = []
    for method in REFERENCES:
        groups = [list(whole_scenes(method)), list(crops(method))]
        for backend in ("builtin", "mkl"):
            cells = [
                f"{lead.mean():+.2f}, {lead.min():+.2f}, {np.sum(~(lead >= -0.1))}"
                for lead in (leads(method, backend, cases) for cases in groups)
            ]
            rows.append([f"`{method}`", f"`{backend}`", *cells])
    harness.publish("methods.md", "low_rank", harness.table(["Method", "Back end", "Whole scenes", "Crops"], rows))


if __name__ == "__main__":
    main()
