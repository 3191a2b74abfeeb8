"""What the scripts here share: importing this first finds the CMake build and the NumPy references."""
import os
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("HSIFAST_BUILD_DIR", ROOT / "build"))
sys.path[:0] = [str(BUILD / "python"), str(ROOT / "tests/reference")]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(page: str, name: str, text: str) -> None:
    """Prints the text and, with --write, puts it between <!-- name --> and <!-- /name --> in a page of the docs."""
    print(text, end="\n\n", flush=True)
    if "--write" in sys.argv:
        path = ROOT / "docs" / page
        section = re.compile(f"(<!-- {name} -->).*?(<!-- /{name} -->)", re.DOTALL)
        updated, found = section.subn(lambda marks: f"{marks[1]}\n{text}\n{marks[2]}", path.read_text())
        if found != 1:
            raise LookupError(f"{path} has {found} sections named {name}")
        path.write_text(updated)
