"""Makes `hsifast` (from the CMake build) and the NumPy oracles importable, and finds the tool and the test data."""
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("HSIFAST_BUILD_DIR", ROOT / "build")).resolve()
PATHS = [str(BUILD / "python"), str(ROOT / "tests" / "reference")]

sys.path[:0] = PATHS
os.environ["PYTHONPATH"] = os.pathsep.join(PATHS)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def require(path, advice):
    if not path.exists():
        (pytest.fail if os.environ.get("HSIFAST_NO_SKIPS") == "1" else pytest.skip)(f"{path} is absent; {advice}")
    return path


@pytest.fixture(scope="session")
def test_data():
    """The folder that holds data/ and formats/."""
    folder = Path(os.environ.get("HSIFAST_TEST_DATA", ROOT.parent / "shared"))
    return require(folder / "data", "set HSIFAST_TEST_DATA").parent


@pytest.fixture(scope="session")
def tool():
    """The path of the built hsifast tool."""
    return require(ROOT / "artifacts/bin/HsiFast.Cli/release/HsiFast.Cli", "run dotnet build -c Release")


@pytest.fixture(scope="session")
def mkl():
    """The library that HSIFAST_MKL names, or else the one that building the solution fetches (tests/Mkl/Mkl.props)."""
    packages = Path(os.environ.get("NUGET_PACKAGES", Path.home() / ".nuget/packages"))
    fetched = max(packages.glob("libtorch-cpu-linux-x64/*/runtimes/*/native/libtorch_cpu.so"), default=packages / "MKL")
    return require(Path(os.environ.get("HSIFAST_MKL") or fetched), "run dotnet build, or set HSIFAST_MKL")


@pytest.fixture(scope="session")
def run_python():
    """Runs code in a new interpreter, with more environment variables, and returns what it printed."""
    def run(code, **environment):
        command = [sys.executable, "-c", code]
        done = subprocess.run(command, env={**os.environ, **environment}, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout
    return run
