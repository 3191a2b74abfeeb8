"""A sketch of the parameter-free method: the baseline for the quality and the speed of `auto`."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

MAD_TO_SIGMA = 1.4826
BINS = 256


def wiener_by_cluster(z, guide, size, per_cluster, rng):
    """Removes unit white noise from (rows, columns, k) coefficient images.

    Similar size x size x k patches are grouped by k-means on `guide`; each group gets the Wiener filter of its
    own covariance, with eigenvalues shrunk as random-matrix theory prescribes.
    """

    def patches_of(image):
        padded = np.pad(image, ((size - 1,) * 2, (size - 1,) * 2, (0, 0)), mode="symmetric")
        return sliding_window_view(padded, (size, size), (0, 1))

    windows = patches_of(z)
    patches = windows.reshape(windows.shape[0] * windows.shape[1], -1)
    features = patches_of(guide).reshape(patches.shape)
    features = features - features.mean(0)
    features = features @ np.linalg.eigh(features[::7].T @ features[::7])[1][:, -16:]
    centres = features[rng.choice(len(features), max(len(features) // per_cluster, 1), replace=False)]
    for _ in range(4):
        label = np.argmax(features @ centres.T - 0.5 * (centres**2).sum(1), axis=1)
        groups = np.split(np.argsort(label, kind="stable"), np.cumsum(np.bincount(label))[:-1])
        groups = [g for g in groups if g.size]
        centres = np.array([features[g].mean(0) for g in groups])
    filtered, trust = np.empty_like(patches), np.empty(len(patches), z.dtype)
    for group in groups:
        mean = patches[group].mean(0)
        centred = patches[group] - mean
        ratio = centred.shape[1] / len(group)
        values, vectors = np.linalg.eigh(centred.T @ centred / len(group))
        signal = values > (1 + ratio**0.5) ** 2
        gain = np.sqrt(np.maximum((values[signal] - ratio - 1) ** 2 - 4 * ratio, 0)) / values[signal]
        filtered[group] = (centred @ vectors[:, signal] * gain) @ vectors[:, signal].T + mean
        trust[group] = 1 / (1 + np.sum(gain**2) + ratio)
    trust = trust.reshape(*windows.shape[:2], 1)
    filtered = filtered.reshape(windows.shape) * trust[..., None, None]
    total, weight = np.zeros_like(z), np.zeros_like(z[..., :1])
    for i, j in np.ndindex(size, size):
        at = np.s_[size - 1 - i : size - 1 - i + z.shape[0], size - 1 - j : size - 1 - j + z.shape[1]]
        total += filtered[at][..., i, j]
        weight += trust[at]
    return total / weight


def stuck_lines(y):
    """Rows and columns of a band that hold one value throughout."""
    return (np.ptp(y, axis=0, keepdims=True) == 0) | (np.ptp(y, axis=1, keepdims=True) == 0)


def first_guess(y, usable):
    across = ndimage.median_filter(y, (1, 9, 1))
    return ndimage.median_filter(np.where(usable, y, across), (1, 1, 7), mode="mirror")


def inlier_weights(residual, spread, outlier_density):
    """The chance that each sample is Gaussian noise. A pixel that is off in most bands is rare, not corrupt."""
    score = np.abs(residual) / spread
    widen = np.maximum(MAD_TO_SIGMA * np.median(score, axis=2, keepdims=True) / 1.15, 1)
    inlier = np.exp(-0.5 * (score / widen) ** 2) / (2.5066 * spread * widen)
    return inlier / (inlier + outlier_density)


def denoise(y, spectral_rounds=9, spatial_rounds=2, max_rank=20, seed=0):
    rng = np.random.default_rng(seed)
    rows, columns, bands = y.shape
    usable = ~stuck_lines(y)
    low, width = y.min((0, 1)), np.ptp(y, axis=(0, 1))
    bins = np.minimum((y - low) / width * BINS, BINS - 1).astype(int) + BINS * np.arange(bands)
    predicted = first_guess(y, usable)
    spread = np.maximum(1.2 * MAD_TO_SIGMA * np.median(np.abs(y - predicted), axis=(0, 1)), 1e-3)
    outlier_density = 0.05 / width
    offset = np.zeros_like(y[:1])
    for k in range(spectral_rounds + spatial_rounds):
        # Weigh each sample against what the other bands predict, and learn where each band's outliers land.
        residual = y - offset - predicted
        weight = usable * inlier_weights(residual, spread, outlier_density)
        landed = np.bincount(bins.ravel(), (usable * (1 - weight)).ravel(), BINS * bands) / (rows * columns)
        outlier_density = ((landed[bins] * BINS + 1e-4) / width).astype(y.dtype)
        kept = np.maximum(weight.mean((0, 1)), 1e-3)
        if k >= 2:
            count = weight.sum(0, keepdims=True) + 1
            shift = (weight * residual).sum(0, keepdims=True) / count + offset
            centre = np.median(residual + offset, axis=0, keepdims=True)
            shift = np.where(np.abs(centre - shift) > spread, centre, shift)
            offset = np.where(usable.any(0) & (np.abs(shift) > 4 * spread / np.sqrt(count)), shift, 0)
        filled = predicted + weight * residual

        # Noise per band by regression on the other bands, then the signal subspace of the whitened cube.
        mean = filled.mean((0, 1))
        flat = (filled - mean).reshape(-1, bands)
        covariance = (flat.T @ flat).astype(np.float64) / (len(flat) - bands)
        scale = (np.diag(np.linalg.inv(covariance + 1e-10 * np.eye(bands))) ** -0.5).astype(y.dtype)
        spread = scale / np.sqrt(kept)
        values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
        edge = np.median(values) * (1 + (bands / len(flat)) ** 0.5) ** 2
        rank = int(np.clip(np.sum(values > 1.03 * edge), 1, min(max_rank, 3 + 2 * k, bands // 2)))
        basis, gain = vectors[:, -rank:].astype(y.dtype), (1 - 1 / np.maximum(values[-rank:], 1)).astype(y.dtype)
        z = (flat / scale @ basis).reshape(rows, columns, rank)

        if k < spectral_rounds:
            x = (z * gain) @ basis.T * scale + mean
            leverage = np.minimum((basis**2 * gain).sum(1), 0.7)
            predicted = (x - leverage * filled) / (1 - leverage)
        else:
            guide = (x - mean) / scale @ basis
            z = (wiener_by_cluster(z, guide, 3, 400, rng) + wiener_by_cluster(z, guide, 4, 1000, rng)) / 2
            predicted = x = z @ basis.T * scale + mean
    return x
