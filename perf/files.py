"""Times reading and writing uncompressed ENVI against Spectral Python; fails if ours is slower anywhere.

Reading opens the file and loads the whole cube as float32. Writing saves a float32 cube in the file's type and
interleave. Both sides run on one thread, from the page cache, in memory that they have used before; the best of the
repeats counts.
"""
import argparse
import filecmp
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import spectral.io.envi as envi

CASES = [(dtype, interleave) for dtype in ("uint16", "float32") for interleave in ("bsq", "bil", "bip")]
REUSE_MEMORY = {"MALLOC_MMAP_THRESHOLD_": "4000000000", "MALLOC_TRIM_THRESHOLD_": "8000000000"}


def time_ours(headers: list[Path], repeats: int) -> list[list[float]]:
    program = Path(__file__).with_suffix(".cs")
    command = ["dotnet", "run", "-c", "Release", "--file", str(program), "--", str(repeats), *map(str, headers)]
    lines = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    return [[float(seconds) for seconds in line.split()] for line in lines[-len(headers):]]


def time_spectral(header: Path, dtype: str, interleave: str, repeats: int) -> list[float]:
    output = header.with_suffix(".theirs.hdr")
    reads, writes = [], []
    for _ in range(repeats):
        start = time.perf_counter()
        cube = envi.open(str(header)).load()
        reads.append(time.perf_counter() - start)

        cube = np.ascontiguousarray(cube)
        start = time.perf_counter()
        envi.save_image(str(output), cube, dtype=dtype, interleave=interleave)
        writes.append(time.perf_counter() - start)
        output.unlink()
        output.with_suffix(".img").unlink()
    return [min(reads), min(writes)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shape", type=int, nargs=3, default=[512, 614, 224], help="rows, columns and bands")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    cube = np.random.default_rng(0).integers(0, 10000, options.shape, np.uint16)
    slower = False
    with tempfile.TemporaryDirectory() as folder:
        headers = [Path(folder, f"{dtype}-{interleave}.hdr") for dtype, interleave in CASES]
        for header, (dtype, interleave) in zip(headers, CASES):
            envi.save_image(str(header), cube, dtype=dtype, interleave=interleave)

        print("| File | Read, ms | Spectral Python | Write, ms | Spectral Python |\n|---|--:|--:|--:|--:|")
        for header, case, ours in zip(headers, CASES, time_ours(headers, options.repeats)):
            if not filecmp.cmp(header.with_suffix(".img"), header.with_suffix(".ours.img"), shallow=False):
                raise RuntimeError(f"the copy of {header.name} differs from it")
            pairs = list(zip(ours, time_spectral(header, *case, options.repeats)))
            print(f"| {' '.join(case)} |", *(f"{1000 * seconds:.0f} |" for pair in pairs for seconds in pair))
            slower |= not all(mine <= theirs for mine, theirs in pairs)
    return int(slower)


if __name__ == "__main__":
    if not REUSE_MEMORY.keys() <= os.environ.keys():
        os.execve(sys.executable, [sys.executable, *sys.argv], {**os.environ, **REUSE_MEMORY})
    sys.exit(main())
