"""Runs the tool on a cube far larger than its --memory, and checks the peak, the quality and the growth of the time.

It needs the built tool (dotnet build -c Release), twice the cube's size on disk, and for the untiled run about five
times its size in memory. With --write, the table goes into docs/large-cubes.md.
"""
import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import harness
import numpy as np
from numpy.typing import NDArray

TOOL = harness.ROOT / "artifacts/bin/HsiFast.Cli/release/HsiFast.Cli"
MATERIALS = 8
Floats = NDArray[np.float32]


@dataclass
class Run:
    rows: int
    memory: str
    tiles: int
    peak_mb: float
    seconds: float
    mpsnr: float


def clean_rows(rows: int, columns: int, bands: int) -> Iterator[Floats]:
    """Oblique fields of mixed spectra that drift along the flight, by rows, so that this process stays small."""
    rng = np.random.default_rng(1)
    rates, phases = rng.uniform(1, 9, (MATERIALS, 3, 1)), rng.uniform(0, 7, (MATERIALS, 3, 1))
    waves = np.sin(rates * np.linspace(0, 1, bands) + phases)
    spectra = (0.5 + 0.4 * waves.mean(1)).astype(np.float32)
    fields = rng.dirichlet(np.full(MATERIALS, 0.3), (61, 67))
    x = np.arange(columns)
    for y in range(rows):
        shares = fields[((0.9 * x + 0.4 * y) // 37).astype(int) % 61, ((0.9 * y - 0.4 * x) // 29).astype(int) % 67]
        shares *= 1 + 0.3 * np.sin(x[:, None] / 5.3 + y / (3 + np.arange(MATERIALS))) * np.cos(y / 230)
        yield (shares / shares.sum(1, keepdims=True)).astype(np.float32) @ spectra


def write_noisy(header: Path, rows: int, columns: int, bands: int, mixed: bool) -> None:
    """Gaussian noise of 0.02 to 0.1 by band; if mixed, also 2% impulses and stripes on 1% of the detector."""
    rng = np.random.default_rng(2)
    sigma = rng.uniform(0.02, 0.1, bands).astype(np.float32)
    stripes = (rng.uniform(-0.25, 0.25, (columns, bands)) * (rng.random((columns, bands)) < 0.01)).astype(np.float32)
    with header.with_suffix(".img").open("wb") as data:
        for row in clean_rows(rows, columns, bands):
            row += sigma * rng.standard_normal(row.shape, np.float32)
            if mixed:
                row += stripes
                row.flat[rng.integers(0, row.size, row.size // 50)] = rng.integers(0, 2, row.size // 50)
            data.write(row.T.astype("<f4").tobytes())
    header.write_text(f"ENVI\nsamples = {columns}\nlines = {rows}\nbands = {bands}\ndata type = 4\ninterleave = bil\n")


def mpsnr(header: Path, rows: int, columns: int, bands: int) -> float:
    squares = np.zeros(bands)
    with header.with_suffix(".img").open("rb") as data:
        for row in clean_rows(rows, columns, bands):
            squares += ((np.fromfile(data, "<f4", row.size).reshape(bands, columns) - row.T) ** 2).sum(1)
    return float(np.mean(-10 * np.log10(squares / (rows * columns))))


def denoise(noisy: Path, method: str, memory: str) -> Run:
    restored = noisy.with_name("restored.hdr")
    command = [str(TOOL), "denoise", str(noisy), str(restored), "--method", method, "--memory", memory, "--json"]
    with tempfile.TemporaryFile() as output:
        started = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=output).pid, 0)
        seconds = time.perf_counter() - started
        if status != 0:
            sys.exit(f"{' '.join(command)} failed")
        output.seek(0)
        report = json.load(output)
    quality = mpsnr(restored, report["rows"], report["columns"], report["bands"])
    restored.unlink()
    restored.with_suffix(".img").unlink()
    return Run(report["rows"], memory, report["tiles"], usage.ru_maxrss * 1024 / 1e6, seconds, quality)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shape", nargs=3, type=int, default=[4400, 1024, 224], metavar=("ROWS", "COLUMNS", "BANDS"))
    parser.add_argument("--megabytes", type=int, default=512, help="the tool's --memory")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--noise", choices=["mixed", "gaussian"], default="mixed")
    parser.add_argument("--folder", help="where the cubes are kept meanwhile; it must be on a disk")
    parser.add_argument("--write", action="store_true")
    args = parser.parse_args()
    rows, columns, bands = args.shape

    runs = []
    with tempfile.TemporaryDirectory(dir=args.folder) as folder:
        noisy = Path(folder) / "noisy.hdr"
        for lines in (rows // 10, rows):
            write_noisy(noisy, lines, columns, bands, args.noise == "mixed")
            runs.append(denoise(noisy, args.method, f"{args.megabytes}M"))
        runs.append(denoise(noisy, args.method, "1T"))

    short, tiled, whole = runs
    harness.publish("large-cubes.md", "large-cube", harness.table(
        ["Cube", "GB", "`--memory`", "Tiles", "Peak, MB", "Seconds", "MPSNR, dB"],
        [[f"{run.rows}×{columns}×{bands}", f"{4e-9 * run.rows * columns * bands:.2f}", run.memory, run.tiles,
          f"{run.peak_mb:.0f}", f"{run.seconds:.1f}", f"{run.mpsnr:.2f}"] for run in runs]))
    goals = [
        ("peak over --memory", tiled.peak_mb / args.megabytes, 1.25),
        ("dB below the untiled result", whole.mpsnr - tiled.mpsnr, 0.2),
        ("times the time for ten times the lines", tiled.seconds / short.seconds, 11),
    ]
    for name, value, limit in goals:
        print(f"{value:.2f} {name} (at most {limit}): {'met' if value <= limit else 'MISSED'}")
    if tiled.tiles == 1 or whole.tiles > 1:
        sys.exit("this shape does not compare a tiled run with an untiled one")
    sys.exit(0 if all(value <= limit for _, value, limit in goals) else 1)


if __name__ == "__main__":
    main()
