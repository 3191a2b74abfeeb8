"""Docstrings that are completed from the library's table when they are read.

Reading the table starts the runtime, after which a forked child cannot use it. So that must not happen on import.
"""
from __future__ import annotations

import functools
import inspect
from typing import Any, Callable, TypeVar, cast

T = TypeVar("T")


class _Docstring:
    def __init__(self, text: str | None, addition: Callable[[], str]) -> None:
        self._text = inspect.cleandoc(text or "")
        self._addition = addition

    def __get__(self, instance: object, owner: object = None) -> str:
        try:
            return f"{self._text}\n\n{self._addition()}"
        except (RuntimeError, MemoryError):
            return self._text


def _function_with(docstring: _Docstring, function: Any) -> object:
    # A plain function's __doc__ cannot be computed, so stand in for it with an object that inspect takes for a routine.
    class Function:
        __doc__ = cast(str, property(docstring.__get__))
        __call__ = staticmethod(function)

        def __get__(self, instance: object, owner: object = None) -> object:
            return self

        def __reduce__(self) -> str:
            return str(function.__qualname__)

        def __repr__(self) -> str:
            return repr(function)

    return functools.update_wrapper(Function(), function, ("__module__", "__name__", "__qualname__", "__annotations__"))


def completed_by(addition: Callable[[], str]) -> Callable[[T], T]:
    """Decorates a function or a class."""

    def decorate(target: T) -> T:
        docstring = _Docstring(target.__doc__, addition)
        if not isinstance(target, type):
            return cast(T, _function_with(docstring, target))
        target.__doc__ = cast(str, docstring)
        return cast(T, target)

    return decorate
