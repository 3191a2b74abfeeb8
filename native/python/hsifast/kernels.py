"""Vector kernels: differences, thresholds and projections.

Each takes an array of any shape and real dtype, computes in float32 on the calling thread, and returns a new float32
array, or `out`, which may be the input itself. C-contiguous float32 is not copied.
"""
from __future__ import annotations

import math
from typing import Callable, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Array
from ._library import lib

__all__ = [
    "difference", "difference_adjoint", "group_soft_threshold", "project_onto_box", "project_onto_l1_ball",
    "project_onto_l2_ball", "soft_threshold",
]

Boundary = Literal["periodic", "neumann"]
_BOUNDARIES = ("periodic", "neumann")
_MIDDLE_AXIS = 1


def _run(
    kernel: Callable[..., None], x: Array, out: Array | None, *arguments: float, move_last: int | None = None,
) -> Array:
    result = np.empty(x.shape, np.float32) if out is None else _arrays.output(out, x.shape, "out")
    if x.size == 0:
        return result

    destination = result
    if move_last is not None and move_last != x.ndim - 1:
        x, destination = np.moveaxis(x, move_last, -1), np.moveaxis(result, move_last, -1)
    source = _arrays.packed(x, "x")
    start = _arrays.address(source)
    if _arrays.is_packed(destination):
        target = _arrays.address(destination)
        if not 0 < abs(target - start) < source.nbytes:
            kernel(start, *arguments, target)
            return result

    scratch = np.empty(x.shape, np.float32) if source is x else source
    kernel(start, *arguments, _arrays.address(scratch))
    _arrays.store(scratch, destination, "out")
    return result


def _along(kernel: Callable[..., None], x: ArrayLike, axis: int, boundary: Boundary, out: Array | None) -> Array:
    array = _arrays.real(x, "x")
    axis = _arrays.axis_index(axis, array.ndim, "axis")
    if boundary not in _BOUNDARIES:
        raise ValueError(f"boundary must be 'periodic' or 'neumann', but is {boundary!r}.")
    before, after = math.prod(array.shape[:axis]), math.prod(array.shape[axis + 1:])
    return _run(kernel, array, out, before, array.shape[axis], after, _MIDDLE_AXIS, _BOUNDARIES.index(boundary))


def _by_group(kernel: Callable[..., None], x: ArrayLike, size: float, axis: int | None, out: Array | None) -> Array:
    array = _arrays.real(x, "x")
    if axis is None:
        return _run(kernel, array, out, array.size, array.size, size)
    axis = _arrays.axis_index(axis, array.ndim, "axis")
    return _run(kernel, array, out, array.size, array.shape[axis], size, move_last=axis)


def difference(x: ArrayLike, axis: int, boundary: Boundary = "periodic", *, out: Array | None = None) -> Array:
    """x[i + 1] - x[i] along an axis. The last is x[0] - x[-1] if the boundary is periodic, and 0 if it is neumann."""
    return _along(lib.hsifast_difference, x, axis, boundary, out)


def difference_adjoint(x: ArrayLike, axis: int, boundary: Boundary = "periodic", *, out: Array | None = None) -> Array:
    """x[i - 1] - x[i] along an axis: the exact adjoint of `difference`."""
    return _along(lib.hsifast_difference_adjoint, x, axis, boundary, out)


def soft_threshold(x: ArrayLike, threshold: float, *, out: Array | None = None) -> Array:
    """sign(x) max(|x| - threshold, 0) for each element. NaN stays NaN."""
    array = _arrays.real(x, "x")
    return _run(lib.hsifast_soft_threshold, array, out, array.size, _arrays.number(threshold, "threshold"))


def project_onto_box(x: ArrayLike, lower: float, upper: float, *, out: Array | None = None) -> Array:
    """min(max(x, lower), upper) for each element. NaN stays NaN."""
    array = _arrays.real(x, "x")
    bounds = _arrays.number(lower, "lower"), _arrays.number(upper, "upper")
    return _run(lib.hsifast_project_onto_box, array, out, array.size, *bounds)


def group_soft_threshold(x: ArrayLike, threshold: float, axis: int | None = -1, *, out: Array | None = None) -> Array:
    """x max(1 - threshold / |x|, 0), with the Euclidean norm along an axis, or of the whole array if it is None."""
    return _by_group(lib.hsifast_group_soft_threshold, x, _arrays.number(threshold, "threshold"), axis, out)


def project_onto_l2_ball(x: ArrayLike, radius: float, axis: int | None = None, *, out: Array | None = None) -> Array:
    """The nearest point whose Euclidean norm is at most the radius: of the whole array, or along an axis."""
    return _by_group(lib.hsifast_project_onto_l2_ball, x, _arrays.number(radius, "radius"), axis, out)


def project_onto_l1_ball(x: ArrayLike, radius: float, axis: int | None = None, *, out: Array | None = None) -> Array:
    """The nearest point whose sum of magnitudes is at most the radius: of the whole array, or along an axis."""
    return _by_group(lib.hsifast_project_onto_l1_ball, x, _arrays.number(radius, "radius"), axis, out)
