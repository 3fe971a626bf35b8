"""sum_j phi_j(B) v_j by means that owe nothing to phimv or to shift-and-invert. The v_j are the rows of `vectors`."""

import math
from typing import Any

import flint
import numpy as np
from numpy.typing import NDArray
from scipy.fft import dstn
from scipy.linalg import eigh

Array = NDArray[np.floating[Any]]

# For |z| < 1 the first term that is left out is below 1 / 20!.
SERIES_TERMS = 20
# The radii of the intervals grow with each squaring, and a norm of 1e13 takes over 40 of those.
BITS = 256
LARGEST_RADIUS = 1e-20


def phi(j: int, z: Array) -> Array:
    """By its Taylor series near zero, and elsewhere by phi_{k+1}(z) = (phi_k(z) - 1 / k!) / z."""
    near = np.abs(z) < 1
    far = np.exp(z[~near])
    for k in range(j):
        far = (far - 1 / math.factorial(k)) / z[~near]
    values = np.empty_like(z)
    values[~near] = far
    values[near] = sum(z[near] ** k / math.factorial(j + k) for k in range(SERIES_TERMS))
    return values


def combine_modes(eigenvalues: Array, vectors: Array) -> Array:
    """For a diagonal B."""
    total = np.zeros_like(eigenvalues)
    for j, vector in enumerate(vectors):
        total += phi(j, eigenvalues) * vector
    return total


def by_sine_transform(eigenvalues: Array, vectors: Array) -> Array:
    """For a B whose eigenvectors are sines on a grid of the shape of `eigenvalues`. The transform is its inverse."""
    modes = np.stack([dstn(vector.reshape(eigenvalues.shape), type=1, norm="ortho") for vector in vectors])
    return np.ravel(dstn(combine_modes(eigenvalues, modes), type=1, norm="ortho"))


def by_eigenvectors(stiffness: Array, mass: Array, vectors: Array) -> Array:
    """For B the Kronecker sum of -mass^-1 stiffness with itself."""
    # The slow modes matter. As the largest eigenvalues of the inverse, they come with a small relative error.
    lifetimes, shapes = eigh(mass, stiffness)
    inverse = np.linalg.inv(shapes)
    modes = inverse @ vectors.reshape(-1, *mass.shape) @ inverse.T
    eigenvalues = -np.add.outer(1 / lifetimes, 1 / lifetimes)
    return np.ravel(shapes @ combine_modes(eigenvalues, modes) @ shapes.T)


def by_intervals(matrix: Array, vectors: Array) -> Array:
    """For a small B: the exponential of the augmented matrix, in Arb's interval arithmetic."""
    n, p = len(matrix), len(vectors) - 1
    augmented = np.eye(n + p, k=1)
    augmented[:n] = np.hstack([matrix, vectors[:0:-1].T])
    start = np.concatenate([vectors[0], np.arange(p) == p - 1])
    flint.ctx.prec = BITS
    end = flint.arb_mat(augmented.tolist()).exp() * flint.arb_mat(n + p, 1, start.tolist())
    entries = end.entries()[:n]
    if not all(entry.rad() < LARGEST_RADIUS for entry in entries):
        raise ArithmeticError("the reference needs more bits")
    return np.array([float(entry.mid()) for entry in entries])
