import methods as reference
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsifast import kernels

X = np.random.default_rng(1).standard_normal((5, 7, 19)).astype(np.float32)


def close(actual, expected):
    assert actual.dtype == np.float32
    assert_allclose(actual, expected, atol=2e-6, equal_nan=False)


@pytest.mark.parametrize("axis", [0, 1, 2, -1])
def test_differences(axis):
    close(kernels.difference(X, axis), reference.diff(X, axis))
    close(kernels.difference_adjoint(X, axis), reference.diff_t(X, axis))
    close(kernels.difference(X, axis, "neumann"), reference.grad(X, axis % 3))
    y = X[::-1]
    assert np.vdot(kernels.difference(X, axis, "neumann"), y) == pytest.approx(
        np.vdot(X, kernels.difference_adjoint(y, axis, "neumann")), rel=1e-4)


def test_differences_of_any_number_of_axes():
    close(kernels.difference([1, 4, 9], 0), [3, 5, -8])
    close(kernels.difference(X.reshape(5, 7, 1, 19), 1), reference.diff(X, 1).reshape(5, 7, 1, 19))


def test_elementwise():
    close(kernels.soft_threshold(X, 0.5), reference.soft(X, 0.5))
    close(kernels.project_onto_box(X, -0.5, 1), X.clip(-0.5, 1))
    close(kernels.soft_threshold(3, 1), 2)
    assert kernels.soft_threshold(np.empty((0, 3)), 1).shape == (0, 3)


@pytest.mark.parametrize("axis", [None, 0, 1, -1])
def test_groups(axis):
    close(kernels.project_onto_l2_ball(X, 2, axis), reference.project_l2_ball(X, 2, axis))
    close(kernels.group_soft_threshold(X, 2, axis), X - reference.project_l2_ball(X, 2, axis))

    def project(vector):
        return reference.project_l1_ball(vector.astype(float), 3)

    expected = project(X.ravel()).reshape(X.shape) if axis is None else np.apply_along_axis(project, axis, X)
    close(kernels.project_onto_l1_ball(X, 3, axis), expected)


def test_out_may_be_the_input_overlap_it_or_have_any_layout():
    expected = kernels.difference(X, 1)
    same, shifted = X.copy(), np.append(X, np.float32(0))
    assert kernels.difference(same, 1, out=same) is same
    assert_array_equal(same, expected)
    source, destination = shifted[:-1].reshape(X.shape), shifted[1:].reshape(X.shape)
    assert_array_equal(kernels.difference(source, 1, out=destination), expected)
    assert_array_equal(kernels.difference(X.astype(">f8"), 1, out=np.empty(X.shape, order="F")), expected)


@pytest.mark.parametrize("call, error, word", [
    (lambda: kernels.soft_threshold(X, -1), ValueError, "threshold"),
    (lambda: kernels.soft_threshold(X, "1"), TypeError, "threshold"),
    (lambda: kernels.soft_threshold(X + 0j, 1), TypeError, "complex"),
    (lambda: kernels.project_onto_box(X, 1, 0), ValueError, "lower"),
    (lambda: kernels.project_onto_l1_ball(X, np.nan), ValueError, "radius"),
    (lambda: kernels.difference(X, 3), ValueError, "axis"),
    (lambda: kernels.difference(X, 0, "mirror"), ValueError, "boundary"),
    (lambda: kernels.difference(X, 0, out=np.empty(3)), ValueError, "out"),
])
def test_bad_arguments_are_named(call, error, word):
    with pytest.raises(error, match=word):
        call()
