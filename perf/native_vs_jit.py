"""Times the native build, called from Python, against the JIT; fails if it is over 10% slower anywhere.

Both restore the same cube on one thread with a reused denoiser. They take turns, and the best run of each counts.
"""
import argparse
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import harness
import numpy as np
from numpy.typing import NDArray

import hsifast

Cube = NDArray[np.float32]
JIT_SWITCHES = {
    512: {"DOTNET_PreferredVectorBitWidth": "512"}, 256: {"DOTNET_EnableAVX512": "0"}, 128: {"DOTNET_EnableAVX2": "0"},
}


def mixture(rows: int, columns: int, bands: int) -> Cube:
    """Six smooth spectra in patches, with Gaussian noise and some impulses."""
    rng = np.random.default_rng(0)
    spectra = 0.5 + 0.4 * np.sin(np.outer(rng.uniform(2, 9, 6), np.linspace(0, 1, bands)) + rng.uniform(0, 6, (6, 1)))
    shares = rng.dirichlet(np.full(6, 0.3), (rows // 10 + 1, columns // 10 + 1)).repeat(10, 0).repeat(10, 1)
    cube = shares[:rows, :columns] @ spectra + rng.normal(0, 0.05, (rows, columns, bands))
    return np.where(rng.random(cube.shape) < 0.02, 1, cube).astype(np.float32)


def native_run(name: str, noisy: Cube) -> Callable[[], object]:
    out = np.empty_like(noisy)
    if name == "lines":
        stream = hsifast.LineDenoiser(noisy.shape[1], noisy.shape[2])
        return lambda: [stream.push(line, restored) for line, restored in zip(noisy, out)]
    denoiser = hsifast.Denoiser(noisy.shape, name, threads=1)
    return lambda: denoiser.denoise(noisy, out)


def compare(noisy: Cube, file: Path, repeats: int) -> dict[str, tuple[float, float]]:
    """The JIT's and the native build's seconds for each method."""
    noisy.tofile(file)
    program = str(Path(__file__).with_suffix(".cs"))
    command = ["dotnet", "run", "-c", "Release", "--file", program, "--", str(file), *map(str, noisy.shape)]
    environment = {**os.environ, **JIT_SWITCHES[hsifast.vector_bits]}
    times = {}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment) as jit:
        assert jit.stdin and jit.stdout
        if (bits := jit.stdout.readline().strip()) != str(hsifast.vector_bits):
            raise RuntimeError(f"The JIT should run at {hsifast.vector_bits} bits, but printed: {bits}")
        for name in [*hsifast.methods(), "lines"]:
            run, managed = native_run(name, noisy), []
            native: list[float] = []
            # The JIT needs a second or so to finish optimising.
            deadline = time.monotonic() + (2 if repeats > 1 else 0)
            while len(native) < repeats or time.monotonic() < deadline:
                print(name, file=jit.stdin, flush=True)
                managed.append(float(jit.stdout.readline()))
                native.append(timeit.timeit(run, number=1))
            times[name] = min(managed), min(native)
    return times


def call_microseconds() -> float:
    """A whole call on a cube that needs next to no work."""
    noisy = np.eye(2, dtype=np.float32)[np.newaxis]
    out = np.empty_like(noisy)
    with hsifast.Denoiser(out.shape, "ctv", scale="none", alpha=0.1, iterations=1) as denoiser:
        return 1e3 * min(timeit.repeat(lambda: denoiser.denoise(noisy, out), number=1000))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Set HSIFAST_ISA to compare at a lower width.")
    parser.add_argument("--shape", type=int, nargs=3, default=[145, 145, 200], help="rows, columns and bands")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--write", action="store_true", help="put the table in docs/c.md")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        times = compare(mixture(*options.shape), Path(folder, "noisy.raw"), options.repeats)

    rows = [(f"`{name}`", f"{1e3 * jit:.1f}", f"{1e3 * native:.1f}", f"{native / jit:.2f}")
            for name, (jit, native) in times.items()]
    table = harness.table(["Method", "JIT, ms", "Native from Python, ms", "Ratio"], rows)
    note = (f"The cube is {'×'.join(map(str, options.shape))}, and vectors have {hsifast.vector_bits} bits. "
            f"A call from Python on a cube of four samples takes {call_microseconds():.1f} µs.")
    harness.publish("c.md", "native-vs-jit", f"{table}\n\n{note}")
    return int(not all(native <= 1.1 * jit for jit, native in times.values()))


if __name__ == "__main__":
    sys.exit(main())
