"""How each method's time moves with threads, vector width, band count and size, and how near it is to the hardware.

Name methods to run only those. It needs the AVX2 core as well as the processor's widest.
"""
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import harness
import hsifast
import numpy as np

Shape = tuple[int, int, int]
SMALL, MEDIUM, LARGE = (150, 150, 224), (300, 300, 224), (473, 473, 224)

# Iteration counts are fixed, so that all runs of a method do the same work on a sample.
OPTIONS: dict[str, dict[str, Any]] = {
    "ctv": dict(alpha=0.3, iterations=24, tolerance=0),
    "csswhtv": dict(spatial=0.1, spectral=5, iterations=24, tolerance=0),
    "3datvlr": dict(rank=6, tv=0.004, spectral=0.5, sparse=0.07, iterations=12, tolerance=0),
    "llrsstv": dict(rank=3, tv=0.005, spectral=0.5, sparse=0.2, iterations=8, tolerance=0),
    "hsstv": dict(sigma=0.05, outliers=0.02, iterations=40, tolerance=0),
    "auto": dict(iterations=2, tolerance=0),
}
# The bytes of whole arrays read and written, and the flops, for each sample and iteration, counted from the kernels.
# auto's depend on the rank that it finds, and on how soon each block of pixels settles.
COSTS = {
    "ctv": (28, 21), "csswhtv": (36, 32), "3datvlr": (72, 272), "llrsstv": (136, 336), "hsstv": (52, 87),
}


def noisy_cube(shape: Shape) -> np.ndarray:
    """Mixtures of six spectra in blocks, with Gaussian noise and 2% of impulses. It repeats every 96 pixels."""
    rng, bands = np.random.default_rng(0), shape[2]
    spectra = 0.5 + 0.4 * np.sin(rng.uniform(0, 6, (6, 1)) + rng.uniform(2, 9, (6, 1)) * np.linspace(0, 1, bands))
    tile = (rng.dirichlet(np.full(6, 0.4), (12, 12)) @ spectra).astype(np.float32).repeat(8, 0).repeat(8, 1)
    cube: np.ndarray = tile[np.ix_(np.arange(shape[0]) % 96, np.arange(shape[1]) % 96)]
    cube += 0.05 * rng.standard_normal(shape, np.float32)
    hit = rng.integers(0, cube.size, cube.size // 50)
    cube.flat[hit] = hit % 2
    return cube


def nanoseconds(method: str, *runs: tuple[Shape, dict[str, Any]], rounds: int = 3) -> Sequence[float]:
    """The least time a sample of each run. They take turns, so that a noisy moment hits all alike."""
    cubes = {shape: (noisy_cube(shape), np.ones(shape, np.float32)) for shape in {shape for shape, _ in runs}}
    best = [np.inf] * len(runs)
    with ExitStack() as stack:
        settings = dict(OPTIONS[method], method=method, scale="none", threads=1)
        denoisers = [stack.enter_context(hsifast.Denoiser(shape, **(settings | more))) for shape, more in runs]
        for index in list(range(len(runs))) * rounds:
            noisy, restored = cubes[runs[index][0]]
            start = time.perf_counter()
            denoisers[index].denoise(noisy, out=restored)
            best[index] = min(best[index], 1e9 * (time.perf_counter() - start) / noisy.size)
    return best


def printed_by(command: Sequence[str], **environment: str) -> Any:
    done = subprocess.run(command, env=os.environ | environment, check=True, capture_output=True, cwd=harness.ROOT)
    return json.loads(done.stdout)


def scaling_row(method: str) -> list[str]:
    one, two, large = nanoseconds(method, (SMALL, {}), (SMALL, {"threads": 2}), (LARGE, {}), rounds=3)
    shapes = [(400, 400, 31), (400, 400, 32), (160, 160, 191), (160, 160, 192)]
    odd, even, long_odd, long_even = nanoseconds(method, *((shape, dict(threads=1)) for shape in shapes))
    narrow = printed_by([sys.executable, __file__, "--time", method], HSIFAST_ISA="avx2")
    ratios = (one / two, narrow / one, odd / even, long_odd / long_even, large / one)
    return [f"`{method}`", *(f"{ratio:.2f}" for ratio in ratios)]


def limits_row(method: str, limits: dict[str, Any]) -> list[str]:
    count = OPTIONS[method]["iterations"]
    short, long = nanoseconds(method, (MEDIUM, {"iterations": count // 2}), (MEDIUM, {}))
    each = (long - short) / (count - count // 2)
    row = [f"`{method}`", f"{limits['cubes'][method]:.1f}", f"{each:.2f}"]
    if method not in COSTS:
        return row + [""] * 4
    traffic, flops = COSTS[method]
    shares = (traffic / each / limits["bandwidth"], flops / each / limits["fma"])
    return row + [str(traffic), str(flops), *(f"{share:.0%}" for share in shares)]


def main() -> None:
    methods = [name for name in OPTIONS if name in sys.argv] or list(OPTIONS)
    if "--time" in sys.argv:
        print(nanoseconds(methods[0], (SMALL, {}))[0])
        return

    header = ["Method", "Speed on 2 threads", "Time on AVX2", "31 / 32 bands", "191 / 192 bands", "50 / 5 million"]
    harness.publish("performance.md", "scaling", harness.table(header, map(scaling_row, methods)))

    limits = printed_by(["dotnet", "run", "-c", "Release", "--project", "perf/HsiFast.Benchmarks", "--", "limits"])
    header = ["Method", "Workspace, cubes", "ns", "Bytes", "Flops", "Of bandwidth", "Of FMA peak"]
    note = "Bandwidth {bandwidth:.0f} GB/s ({bandwidth_of_two:.0f} on two threads); FMA peak {fma:.0f} GFLOP/s.\n\n"
    table = harness.table(header, [limits_row(method, limits) for method in methods])
    harness.publish("performance.md", "limits", note.format(**limits) + table)


if __name__ == "__main__":
    main()
