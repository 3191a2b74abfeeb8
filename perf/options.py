"""How far each published method, with every option left out, is below its best on a grid of parameters."""
import itertools
import sys
from collections.abc import Callable, Sequence
from typing import Any

import harness
import hsifast
import noise
import numpy as np
import scenes

SIDE = 64
FACTORS = [2 ** (k / 2) for k in range(-6, 7)]
FINE_FACTORS = [1.07**k for k in range(-8, 9)]
Grid = dict[str, Sequence[float]]


def around(used: dict[str, Any], factors: Sequence[float], *names: str) -> Grid:
    return {name: [used[name] * factor for factor in factors] for name in names}


def ranks(used: dict[str, Any], most: int) -> Grid:
    return {"rank": sorted({*range(1, most + 1), used["rank"]})}


# method: (the noise cases that it is meant for, its grid given the options that it chose)
METHODS: dict[str, tuple[list[str], Callable[[dict[str, Any]], Grid]]] = {
    "ctv": (["light", "gaussian"], lambda used: around(used, FACTORS, "alpha")),
    "csswhtv": (["light", "gaussian"], lambda used: around(used, FACTORS, "spatial", "spectral")),
    "3datvlr": (
        ["impulse", "stripes", "deadlines"],
        lambda used: ranks(used, 16) | around(used, FACTORS, "tv", "spectral", "sparse"),
    ),
    "llrsstv": (
        ["impulse", "stripes", "deadlines"],
        lambda used: ranks(used, 10) | around(used, FACTORS, "tv", "spectral", "sparse"),
    ),
    "hsstv": (
        ["impulse", "stripes", "deadlines"],
        lambda used: around(used, FINE_FACTORS, "epsilon", "eta") | around(used, FACTORS, "omega"),
    ),
}


def shortfall(method: str, clean: np.ndarray, noisy: np.ndarray) -> float:
    """Climbs the grid from the chosen options, along axes and diagonals, to a point with no better neighbour."""
    restored, result = hsifast.denoise(noisy, method=method, scale="none", threads=1, full_output=True)
    grid = METHODS[method][1](dict(result.options))
    scores: dict[tuple[int, ...], float] = {}

    def score(point: tuple[int, ...]) -> float:
        if point not in scores:
            options: dict[str, Any] = {name: values[index] for (name, values), index in zip(grid.items(), point)}
            scores[point] = noise.mpsnr(
                clean, hsifast.denoise(noisy, method=method, scale="none", threads=1, **options))
        return scores[point]

    best = tuple(int(np.argmin(np.abs(np.subtract(values, result.options[name])))) for name, values in grid.items())
    moves = [move for move in itertools.product((-1, 0, 1), repeat=len(grid)) if 0 < np.count_nonzero(move) <= 2]
    for move in itertools.cycle(moves):
        neighbours = [tuple(np.add(best, other)) for other in moves]
        untried = [p for p in neighbours if p not in scores and all(0 <= i < len(v) for i, v in zip(p, grid.values()))]
        if not untried:
            break
        if (point := tuple(np.add(best, move))) in untried and score(point) > score(best):
            best = point
    chosen = noise.mpsnr(clean, restored)
    gains = {name: round(values[index] / result.options[name], 2) for (name, values), index in zip(grid.items(), best)}
    print(f"{method}: {chosen:.2f} dB as chosen, {score(best):.2f} dB at these multiples: {gains}", file=sys.stderr)
    return max(score(best) - chosen, 0)


def centre(cube: np.ndarray) -> np.ndarray:
    top, left = ((length - SIDE) // 2 for length in cube.shape[:2])
    return np.ascontiguousarray(cube[top : top + SIDE, left : left + SIDE])


def main() -> None:
    crops = [centre(scenes.clean(name)) for name in scenes.SCENES]
    rows = []
    for method in [name for name in METHODS if name in sys.argv] or METHODS:
        cases = METHODS[method][0]
        gaps = [shortfall(method, clean, scenes.noisy(clean, case)) for clean in crops for case in cases]
        rows.append([f"`{method}`", ", ".join(cases), f"{np.mean(gaps):.2f}", f"{np.max(gaps):.2f}"])
    harness.publish("methods.md", "options", harness.table(["Method", "Noise cases", "Mean, dB", "Worst, dB"], rows))


if __name__ == "__main__":
    main()
