"""The public scenes that are clean enough to be ground truth, and the noise cases scored on them."""

import os
from pathlib import Path

import noise
import numpy as np
from scipy.io import loadmat

DATA = Path(__file__).resolve().parents[2] / os.environ.get("HSIFAST_TEST_DATA", "../shared") / "data"

# name: (file, variable, the noisy bands to drop, counted from 1)
SCENES = {
    "indian": ("simu_indian.mat", "simu_indian", []),
    "salinas": ("SalinasA_corrected.mat", "salinasA_corrected", [*range(1, 7), 106, 107, *range(201, 205)]),
    "reno": ("Reno150-150-100.mat", "C", []),
    "jasper": ("jasperRidge2_R198.mat", "Y", [1, 2, 146, 147]),
    "urban": ("HYDICE-urban.mat", "data", [*range(168, 176)]),
    "toy": ("chart_and_stuffed_toy_ms_256.mat", "NRD", []),
}

CASES = {
    "light": lambda cube, rng: noise.gaussian(cube, 0.025, rng),
    "gaussian": lambda cube, rng: noise.he(cube, 2, rng),
    "impulse": lambda cube, rng: noise.he(cube, 1, rng, 0.1, 0.2),
    "stripes": lambda cube, rng: noise.he(cube, 4, rng),
    "deadlines": lambda cube, rng: noise.sun(cube, 6, rng),
}


def read(path, variable, dropped):
    cube = loadmat(path)[variable].astype(np.float64)
    if cube.ndim == 2:
        side = round(cube.shape[1] ** 0.5)
        cube = cube.T.reshape(side, side, -1, order="F")
    return np.ascontiguousarray(np.delete(cube, np.array(dropped, int) - 1, axis=2))


def clean(name):
    """The scene with each band scaled to [0, 1]; the synthetic one stays as published."""
    file, variable, dropped = SCENES[name]
    cube = read(DATA / file, variable, dropped)
    return cube if name == "indian" else noise.scale_bands(cube)


def noisy(cube, case, seed=1):
    return CASES[case](cube, np.random.default_rng(seed)).astype(np.float32)
