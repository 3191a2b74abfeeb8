"""Small synthetic scenes for the tests of the package."""
import numpy as np


def scene(rows=32, columns=28, bands=24, sigma=0.05, seed=0):
    """(clean, noisy) in float32: patches of four smooth spectra, within [0, 1], with Gaussian noise."""
    rng = np.random.default_rng(seed)
    spectra = 0.5 + 0.35 * np.sin(np.outer([1, 2, 3, 4], np.linspace(0, 2, bands)) + [[0], [1.5], [3], [4.5]])
    labels = rng.integers(4, size=(rows // 8 + 1, columns // 8 + 1)).repeat(8, 0).repeat(8, 1)[:rows, :columns]
    clean = spectra[labels].astype(np.float32)
    return clean, clean + sigma * rng.standard_normal(clean.shape, np.float32)


def gain(clean, noisy, restored):
    """The fall in squared error, in dB. NaN anywhere gives NaN, which fails every comparison."""
    clean = np.asarray(clean, float)
    return 10 * np.log10(np.mean((noisy - clean) ** 2) / np.mean((restored - clean) ** 2))
