"""Methods and options, read from the library's table: keywords, their types and the help text."""
from __future__ import annotations

import ctypes
import functools
import json
import numbers
import textwrap
from dataclasses import dataclass
from typing import Any, Iterable, Mapping

from ._library import lib


@dataclass(frozen=True)
class Option:
    """A keyword of a method. `allowed` and `default` are in words."""

    name: str
    kind: str
    meaning: str
    allowed: str
    default: str


@dataclass(frozen=True)
class Method:
    """A restoration method. `options` has its own, followed by those that all methods take."""

    name: str
    summary: str
    options: Mapping[str, Option]
    takes_observed: bool
    separates_sparse: bool


@functools.lru_cache(maxsize=None)
def _table() -> Any:
    text = ctypes.c_char_p()
    lib.hsifast_describe(ctypes.byref(text))
    return json.loads(text.value or b"")


def _by_keyword(entries: Iterable[Any]) -> dict[str, Option]:
    options = (Option(e["name"].replace("-", "_"), e["kind"], e["meaning"], e["allowed"], e["default"]) for e in entries)
    return {option.name: option for option in options}


def methods() -> dict[str, Method]:
    """Every method by name, with its options. The first is the default."""
    return {
        entry["name"]: Method(
            entry["name"], entry["summary"], _by_keyword(entry["options"] + _table()["options"]),
            entry["mask"], entry["sparse"])
        for entry in _table()["methods"]
    }


@functools.lru_cache(maxsize=None)
def _find(name: str) -> Method:
    known = methods()
    if name.lower() not in known:
        raise ValueError(f"method must be one of {', '.join(known)}, but is {name!r}.")
    return known[name.lower()]


def find_method(name: object) -> Method:
    if not isinstance(name, str):
        raise TypeError(f"method must be a name, but is {name!r}.")
    return _find(name)


def _text(option: Option, value: object) -> str:
    if option.kind == "choice" and isinstance(value, str) and "\0" not in value:
        return value
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return str(int(value)) if isinstance(value, numbers.Integral) else repr(float(value))
    raise TypeError(f"{option.name} must be {option.allowed}, but is {value!r}.")


def encode(owner: str, known: Mapping[str, Option], given: Mapping[str, object]) -> list[bytes]:
    """Keywords as the library's key=value. None leaves an option out."""
    pairs = []
    for name, value in given.items():
        if name == "scale":
            pairs.append(f"{name}={value}".encode())
        elif name not in known:
            raise TypeError(f"{owner} has no option {name!r}; it has {', '.join(known)}.")
        elif value is not None:
            pairs.append(f"{name}={_text(known[name], value)}".encode(errors="replace"))
    return pairs


def null_terminated(pairs: list[bytes]) -> ctypes.Array[ctypes.c_char_p]:
    return (ctypes.c_char_p * (len(pairs) + 1))(*pairs)


def decode(option: Option, text: str) -> Any:
    if not text:
        return None
    return int(text) if option.kind == "integer" else float(text) if option.kind == "number" else text


def with_keywords(error: ValueError, known: Iterable[str]) -> ValueError:
    """The library writes time-limit where Python has time_limit."""
    message = str(error)
    for name in known:
        message = message.replace(name.replace("_", "-"), name)
    return ValueError(message)


def _list(options: Iterable[Option]) -> list[str]:
    return [
        textwrap.fill(
            f"{option.name}: {option.meaning}. Takes {option.allowed}. Default: {option.default}.",
            width=100, initial_indent="    ", subsequent_indent="        ")
        for option in options
    ]


def method_help() -> str:
    lines = ["Methods and their options", "-" * 25]
    for entry in _table()["methods"]:
        lines += [f"{entry['name']}: {entry['summary']}.", *_list(_by_keyword(entry["options"]).values())]
    return "\n".join([*lines, "Every method:", *_list(_by_keyword(_table()["options"]).values())])
