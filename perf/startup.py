"""The tool's start-up against an empty .NET program, and what a small cube waits for, as built and as installed."""
import subprocess
import tempfile
import time
from pathlib import Path

import harness
import numpy as np

EMPTY_PROJECT = """<Project Sdk="Microsoft.NET.Sdk"><PropertyGroup>
<OutputType>Exe</OutputType><TargetFramework>net10.0</TargetFramework></PropertyGroup></Project>"""


def run(*command: object) -> float:
    start = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
    return 1000 * (time.perf_counter() - start)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "empty.csproj").write_text(EMPTY_PROJECT)
        (folder / "Program.cs").write_text("System.Console.WriteLine();")
        run("dotnet", "build", folder / "empty.csproj", "-c", "Release", "-o", folder / "empty")
        run("dotnet", "pack", harness.ROOT / "src/HsiFast.Cli", "-o", folder / "feed")
        run("dotnet", "tool", "install", "HsiFast.Cli", "--tool-path", folder / "tool", "--source", folder / "feed")
        run("dotnet", "build", harness.ROOT / "src/HsiFast.Cli", "-c", "Release")
        np.save(folder / "small.npy", np.random.default_rng(0).normal(0.5, 0.05, (32, 32, 31)).astype(np.float32))

        denoise = ["denoise", folder / "small.npy", folder / "out.npy", "--force"]
        jobs: dict[str, list[object]] = {
            "`--version`": ["--version"],
            "`info`, a file": ["info", folder / "small.npy"],
            "`denoise`, 32×32×31, `ctv`": [*denoise, "--method", "ctv", "--alpha", "0.1"],
            "`denoise`, 32×32×31, `auto`": [*denoise],
        }
        tools = [folder / "tool/hsifast", harness.ROOT / "artifacts/bin/HsiFast.Cli/release/HsiFast.Cli"]
        rows = []
        for job, arguments in jobs.items():
            turns = [[run(folder / "empty/empty"), *(run(tool, *arguments) for tool in tools)] for _ in range(9)]
            empty, *times = np.min(turns, axis=0)
            rows.append([job, *(f"{each:.0f} ms, {each / empty:.1f}×" for each in times)])
    harness.publish("performance.md", "startup", harness.table(["Command", "Installed", "Built in the checkout"], rows))


if __name__ == "__main__":
    main()
