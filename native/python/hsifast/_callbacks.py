"""Python code that the library calls back, and the exceptions that it raises, Ctrl-C among them."""
from __future__ import annotations

from typing import Any, Callable, Generator


def _serve(action: Callable[[Any], object], failures: list[BaseException]) -> Generator[int, Any, None]:
    while True:
        try:
            while True:
                action((yield 1 if failures else 0))
        except GeneratorExit:
            return
        except BaseException as failure:
            failures.append(failure)


def guarded(action: Callable[[Any], object], failures: list[BaseException]) -> Callable[[Any], int]:
    """A callback that runs the action, keeps what it raises in `failures`, and returns 1 while there are any.

    ctypes prints and drops an exception that leaves a callback, and Python raises KeyboardInterrupt on entering a
    function, before any `try`. A generator is resumed already inside its `try`, so it misses none.
    """
    server = _serve(action, failures)
    next(server)
    return server.send


def raise_first(failures: list[BaseException]) -> None:
    try:
        raise failures[0] from None
    finally:
        failures.clear()
