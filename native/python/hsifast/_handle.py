"""The life of an object that the library holds."""
from __future__ import annotations

import contextlib
import ctypes
import threading
import weakref
from typing import Any, Callable, Iterable, NoReturn, Sequence, TypeVar

from . import _options
from ._library import ForkedError

Self = TypeVar("Self", bound="Handle")


def _destroy(destroy: Callable[[int], None], handle: int) -> None:
    # A forked child inherits the object, but has nothing of its own to free.
    with contextlib.suppress(ForkedError):
        destroy(handle)


class Handle:
    def __init__(
        self,
        create: Callable[..., None],
        destroy: Callable[[int], None],
        arguments: Sequence[int],
        pairs: list[bytes],
        keywords: Iterable[str] = (),
    ) -> None:
        handle = ctypes.c_void_p()
        with _options.python_names(keywords):
            create(*arguments, _options.null_terminated(pairs), ctypes.byref(handle))
        self._handle = handle.value or 0
        self._lock = threading.Lock()
        self._finalizer = weakref.finalize(self, _destroy, destroy, self._handle)
        # At exit a daemon thread may still be solving, and the system frees everything anyway.
        self._finalizer.atexit = False

    def close(self) -> None:
        """Frees the memory and the threads. Closing twice is harmless."""
        if self._handle:
            with self._claim():
                self._handle = 0
                self._finalizer()

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"A {type(self).__name__} cannot be pickled or copied; make one in each process.")

    def _claim(self) -> Any:
        """The lock to hold during a call. It guards the state that Python keeps beside the library's."""
        if not self._handle:
            raise ValueError(f"The {type(self).__name__} is closed.")
        if self._lock.locked():
            raise RuntimeError(f"The {type(self).__name__} is in another call; give each thread its own.")
        return self._lock
