"""The five published methods in plain NumPy/SciPy, as their papers state them (errata in docs/methods.md).

Two uses: an independent oracle (pass float64) and the speed baseline (pass float32, set WORKERS).
Cubes are (rows, columns, bands), scaled to about [0, 1].
"""

import numpy as np
from scipy import fft, linalg, ndimage

WORKERS = 1


def soft(x, t):
    return x - np.clip(x, -t, t)


def diff(x, axis):
    """Forward difference, periodic boundary."""
    return np.roll(x, -1, axis) - x


def diff_t(x, axis):
    return np.roll(x, 1, axis) - x


def grad(x, axis):
    """Forward difference, zero at the last index (Neumann boundary)."""
    return np.diff(x, axis=axis, append=np.take(x, [-1], axis))


def grad_t(p, axis):
    """Adjoint of grad, for p that is zero at the last index."""
    return diff_t(p, axis)


def laplacian_eigenvalues(shape, dtype):
    """Eigenvalues of diff_t(diff(.)) for each axis, shaped to broadcast over rfftn's output."""
    lengths = (shape[0], shape[1], shape[2] // 2 + 1)
    values = [(2 - 2 * np.cos(2 * np.pi * np.arange(k) / n)).astype(dtype) for k, n in zip(lengths, shape)]
    return np.ix_(*values)


def solve_periodic(rhs, eigenvalues):
    return fft.irfftn(fft.rfftn(rhs, workers=WORKERS) / eigenvalues, rhs.shape, workers=WORKERS)


def shrink_singular_values(matrix, threshold, rank):
    u, s, vt = linalg.svd(matrix, full_matrices=False, check_finite=False)
    return (u[:, :rank] * np.maximum(s[:rank] - threshold, 0)) @ vt[:rank]


def project_l1_ball(x, radius):
    """Projects every vector along the last axis, by sorting."""
    ordered = np.sort(np.abs(x), axis=-1)[..., ::-1]
    levels = (np.cumsum(ordered, axis=-1, dtype=np.float64) - radius) / np.arange(1, x.shape[-1] + 1)
    return soft(x, np.maximum(levels.max(axis=-1, keepdims=True), 0).astype(x.dtype))


def project_l2_ball(x, radius, axis=None):
    norm = np.sqrt(np.sum(x * x, axis=axis, keepdims=True))
    return x * np.minimum(1, radius / np.maximum(norm, 1e-30)).astype(x.dtype)


def _l1_over_derivatives(q):
    return np.moveaxis(project_l1_ball(np.moveaxis(q, 2, 3), 1), 3, 2)


# name: (the norm of each pixel's 2 x bands gradient, the projection onto its dual unit ball).
# Gradients are (rows, columns, derivative, band).
COLLABORATIVE_NORMS = {
    "l111": (lambda g: np.abs(g).sum((2, 3)), lambda q: np.clip(q, -1, 1)),
    "l211-band": (lambda g: np.sqrt((g * g).sum(3)).sum(2), lambda q: project_l2_ball(q, 1, 3)),
    "l221": (lambda g: np.sqrt((g * g).sum((2, 3))), lambda q: project_l2_ball(q, 1, (2, 3))),
    "l211-derivative": (lambda g: np.sqrt((g * g).sum(2)).sum(2), lambda q: project_l2_ball(q, 1, 2)),
    "linf11-band": (lambda g: np.abs(g).max(3).sum(2), lambda q: project_l1_ball(q, 1)),
    "linf11-derivative": (lambda g: np.abs(g).max(2).sum(2), _l1_over_derivatives),
    "linfinf1": (
        lambda g: np.abs(g).max((2, 3)),
        lambda q: project_l1_ball(q.reshape(*q.shape[:2], -1), 1).reshape(q.shape),
    ),
}


def spatial_gradient(u):
    return np.stack([grad(u, 0), grad(u, 1)], axis=2)


def spatial_gradient_t(q):
    return grad_t(q[:, :, 0], 0) + grad_t(q[:, :, 1], 1)


def ctv_objective(u, f, alpha, norm="l211-band"):
    return 0.5 * np.sum((u - f) ** 2) + alpha * COLLABORATIVE_NORMS[norm][0](spatial_gradient(u)).sum()


def ctv(f, alpha, norm="l211-band", iterations=200, accelerated=False):
    """Collaborative TV by dual gradient projection; `accelerated` adds momentum, to reach the minimiser."""
    project = COLLABORATIVE_NORMS[norm][1]
    step = 1 / 8 if accelerated else 0.249
    q = ahead = np.zeros((*f.shape[:2], 2, f.shape[2]), f.dtype)
    for k in range(iterations):
        previous = q
        q = project(ahead + step / alpha * spatial_gradient(f - alpha * spatial_gradient_t(ahead)))
        ahead = q + k / (k + 3) * (q - previous) if accelerated else q
    return f - alpha * spatial_gradient_t(q)


def _spatial_magnitude(u):
    return np.sqrt((spatial_gradient(u) ** 2).sum((2, 3)))


def _spectral_magnitude(u):
    return np.sqrt((grad(u, 2) ** 2).sum((0, 1)))


def csswhtv_weights(f):
    """The per-pixel and the per-band weights, each of mean 1."""

    def weight(noisy, smoothed):
        tau = noisy * (1 - smoothed / np.maximum(noisy, 1e-30)) ** 2
        return tau / tau.mean()

    return (
        weight(_spatial_magnitude(f), _spatial_magnitude(ndimage.uniform_filter(f, (1, 1, 3), mode="nearest"))),
        weight(_spectral_magnitude(f), _spectral_magnitude(ndimage.uniform_filter(f, (3, 3, 1), mode="nearest"))),
    )


def csswhtv_objective(u, f, spatial, spectral):
    pixel_weight, band_weight = csswhtv_weights(f)
    return (
        0.5 * np.sum((u - f) ** 2)
        + spatial * np.sum(pixel_weight * _spatial_magnitude(u))
        + spectral * np.sum(band_weight * _spectral_magnitude(u))
    )


def csswhtv(f, spatial, spectral, mu=2.0, iterations=50):
    """CSSWHTV by ADMM with one red-black Gauss-Seidel sweep an iteration."""
    pixel_weight, band_weight = csswhtv_weights(f)
    u = f.copy()
    v, vz = spatial_gradient(u), grad(u, 2)
    d, dz = np.zeros_like(v), np.zeros_like(vz)
    red = sum(np.ix_(*map(np.arange, f.shape))) % 2 == 0
    for _ in range(iterations):
        for colour in (red, ~red):
            residual = f - u + mu * (spatial_gradient_t(v + d - spatial_gradient(u)) + grad_t(vz + dz - grad(u, 2), 2))
            u += colour * residual / (1 + 6 * mu)
        a, az = spatial_gradient(u) - d, grad(u, 2) - dz
        d = -project_l2_ball(a, spatial / mu * pixel_weight[:, :, None, None], (2, 3))
        dz = -project_l2_ball(az, spectral / mu * band_weight, (0, 1))
        v, vz = a + d, az + dz
    return u


def atvlr(y, rank=10, tv=0.01, spectral=0.5, sparse=None, mu=0.05, growth=1.2, iterations=50):
    """3DATVLR. Returns the low-rank estimate L."""
    rows, columns, bands = y.shape
    sparse = 10 / (rows * columns) ** 0.5 if sparse is None else sparse
    eigenvalues = 1 + sum(laplacian_eigenvalues(y.shape, y.dtype))
    x, s, fit, link = (np.zeros_like(y) for _ in range(4))
    v, dual = ([np.zeros_like(y) for _ in range(3)] for _ in range(2))
    for _ in range(iterations):
        target = (y + x - s + (fit + link) / mu) / 2
        low = shrink_singular_values(target.reshape(-1, bands), 1 / (2 * mu), rank).reshape(y.shape)
        x = solve_periodic(low - link / mu + sum(diff_t(v[a] + dual[a] / mu, a) for a in range(3)), eigenvalues)
        s = soft(y - low + fit / mu, sparse / mu)
        for a, weight in enumerate((1, 1, spectral)):
            dx = diff(x, a)
            v[a] = soft(dx - dual[a] / mu, weight * tv / mu)
            dual[a] += mu * (v[a] - dx)
        fit += mu * (y - low - s)
        link += mu * (x - low)
        mu = min(growth * mu, 1e6)
    return low


def patch_starts(length, size, step):
    """Every `step` pixels, plus one patch flush with the far edge."""
    last = max(length - size, 0)
    return sorted({*range(0, last + 1, step), last})


def llrsstv(o, rank, sparse=0.2, tv=0.005, spectral=0.5, size=20, step=10, iterations=50, tolerance=1e-6):
    """LLRSSTV. Returns the global estimate X."""
    bands, weights, mu = o.shape[2], (1, 1, spectral), 0.01
    windows = [
        np.s_[r : r + size, c : c + size]
        for r in patch_starts(o.shape[0], size, step)
        for c in patch_starts(o.shape[1], size, step)
    ]
    eigenvalues = 1 + sum(w * w * e for w, e in zip(weights, laplacian_eigenvalues(o.shape, o.dtype)))
    cover = np.ones((*o.shape[:2], 1), o.dtype)
    for w in windows:
        cover[w] += 1
    low, s, fit, link = ([np.zeros_like(o[w]) for w in windows] for _ in range(4))
    j, x, dual_x = (np.zeros_like(o) for _ in range(3))
    u, dual = ([np.zeros_like(o) for _ in range(3)] for _ in range(2))
    for _ in range(iterations):
        total = x - dual_x / mu
        for p, w in enumerate(windows):
            target = (o[w] - s[p] + j[w] + (fit[p] - link[p]) / mu) / 2
            low[p] = shrink_singular_values(target.reshape(-1, bands), 1 / (2 * mu), rank).reshape(target.shape)
            s[p] = soft(o[w] - low[p] + fit[p] / mu, sparse / mu)
            total[w] += low[p] + link[p] / mu
        j = total / cover
        rhs = j + dual_x / mu + sum(weights[a] * diff_t(u[a] + dual[a] / mu, a) for a in range(3))
        x = solve_periodic(rhs, eigenvalues)
        worst = np.abs(j - x).max()
        dual_x += mu * (j - x)
        for a in range(3):
            dx = weights[a] * diff(x, a)
            u[a] = soft(dx - dual[a] / mu, tv / mu)
            dual[a] += mu * (u[a] - dx)
            worst = max(worst, np.abs(u[a] - dx).max())
        for p, w in enumerate(windows):
            residual = o[w] - low[p] - s[p]
            fit[p] += mu * residual
            link[p] += mu * (low[p] - j[w])
            worst = max(worst, np.abs(residual).max())
        mu = min(1.5 * mu, 1e6)
        if worst <= tolerance:
            break
    return x


def hybrid_differences(u, omega):
    spectral = diff(u, 2)
    return np.stack([diff(spectral, 0), diff(spectral, 1), omega * diff(u, 0), omega * diff(u, 1)])


def hybrid_differences_t(z, omega):
    return diff_t(diff_t(z[0], 0) + diff_t(z[1], 1), 2) + omega * (diff_t(z[2], 0) + diff_t(z[3], 1))


def hsstv_value(u, omega=0.04, p=1):
    z = hybrid_differences(u, omega)
    return np.abs(z).sum() if p == 1 else np.sqrt((z * z).sum(0)).sum()


def hsstv(v, epsilon, eta=0.0, omega=0.04, p=1, observed=True, gamma=0.1, iterations=5000, tolerance=0.01):
    """HSSTV by ADMM. `observed` is the sampling mask; eta = 0 drops the sparse part. Returns (u, iterations)."""
    vertical, horizontal, spectral = laplacian_eigenvalues(v.shape, v.dtype)
    share = 0.5 if eta else 1.0
    eigenvalues = (vertical + horizontal) * (spectral + omega * omega) + share + 1
    u = v * observed
    z1, z2, z3, z4 = hybrid_differences(u, omega), u, np.zeros_like(u), u
    d1, d2, d3, d4 = map(np.zeros_like, (z1, z2, z3, z4))
    s = 0
    for k in range(1, iterations + 1):
        previous = u
        rhs = hybrid_differences_t(z1 - d1, omega) + share * (z2 - d2 - z3 + d3) + z4 - d4
        u = solve_periodic(rhs, eigenvalues)
        if eta:
            s = (z2 - d2 - u + z3 - d3) / 2
            z3 = project_l1_ball((s + d3).ravel(), eta).reshape(v.shape)
            d3 += s - z3
        a = hybrid_differences(u, omega) + d1
        d1 = np.clip(a, -gamma, gamma) if p == 1 else project_l2_ball(a, gamma, 0)
        z1 = a - d1
        misfit = (u + s + d2 - v) * observed
        outside = misfit - project_l2_ball(misfit, epsilon)
        z2, d2 = u + s + d2 - outside, outside
        z4 = np.clip(u + d4, 0, 1)
        d4 += u - z4
        if k > 1 and np.linalg.norm(u - previous) < tolerance:
            break
    return z4, k
