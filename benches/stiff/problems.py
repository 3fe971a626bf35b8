"""The very stiff problems, each with its result w = exp(B) v_0 + sum_j phi_j(B) M^-1 v_j, where B = M^-1 A."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from references import Array, by_eigenvectors, by_intervals, by_sine_transform, combine_modes

SIDE = 256


@dataclass
class Problem:
    a: sp.csr_array
    vectors: Array  # v_0 ... v_p, one to a row
    exact: Array
    mass: sp.csr_array | None = None


def random_vectors(n: int, p: int) -> Array:
    return np.random.default_rng(1).uniform(-1, 1, (p + 1, n))


def tridiagonal(centre: Array, beside: Array) -> sp.csr_array:
    return sp.diags_array([beside, centre, beside], offsets=[-1, 0, 1], format="csr")


def stencil(points: int) -> sp.csr_array:
    """The matrix with rows 1, -2, 1."""
    return tridiagonal(np.full(points, -2.0), np.ones(points - 1))


def stencil_eigenvalues(points: int) -> Array:
    angles: Array = np.linspace(0, np.pi / 2, points + 2)[1:-1]
    return -4 * np.square(np.sin(angles))


def stiffness(widths: Array) -> sp.csr_array:
    """For linear elements of these widths, with zero boundary values."""
    return tridiagonal(1 / widths[:-1] + 1 / widths[1:], -1 / widths[1:-1])


def lumped_mass(widths: Array) -> Array:
    return (widths[:-1] + widths[1:]) / 2


def rod() -> Problem:
    """u_t = 0.1 u_xx."""
    points = 20_000
    scale = 0.1 * (points + 1) ** 2
    vectors = random_vectors(points, 1)
    return Problem(scale * stencil(points), vectors, by_sine_transform(scale * stencil_eigenvalues(points), vectors))


def plate() -> Problem:
    """u_t = -0.001 times the squared Laplacian of u."""
    # With a whole number the entries are exact. Their rounding would move the result by nearly the tolerance.
    scale = -round(0.001 * (SIDE + 1) ** 4)
    laplacian = sp.kronsum(stencil(SIDE), stencil(SIDE), format="csr")
    eigenvalues = scale * np.add.outer(stencil_eigenvalues(SIDE), stencil_eigenvalues(SIDE)) ** 2
    vectors = random_vectors(SIDE**2, 1)
    return Problem(scale * (laplacian @ laplacian), vectors, by_sine_transform(eigenvalues, vectors))


def graded() -> Problem:
    """Heat on a square, with Chebyshev's points for a mesh."""
    widths = np.diff(np.sin(np.linspace(0, np.pi / 2, SIDE + 2)) ** 2)
    conduction = 0.01 * stiffness(widths)
    weights = lumped_mass(widths)
    line = -sp.diags_array(1 / weights) @ conduction
    vectors = random_vectors(SIDE**2, 2)
    exact = by_eigenvectors(conduction.toarray(), np.diag(weights), vectors)
    return Problem(sp.kronsum(line, line, format="csr"), vectors, exact)


def finite_elements() -> Problem:
    """Heat on a square, with bilinear elements."""
    widths = np.full(SIDE + 1, 1 / (SIDE + 1))
    conduction = 0.1 * stiffness(widths)
    line_mass = tridiagonal(2 / 3 * lumped_mass(widths), widths[1:-1] / 6)
    a = -sp.kron(conduction, line_mass, format="csr") - sp.kron(line_mass, conduction, format="csr")
    mass = sp.kron(line_mass, line_mass, format="csr")
    states = random_vectors(SIDE**2, 1)
    exact = by_eigenvectors(conduction.toarray(), line_mass.toarray(), states)
    return Problem(a, np.stack([states[0], mass @ states[1]]), exact, mass)


def copies(count: int, block: Array, vectors: Array) -> Problem:
    """Multiples of a small problem side by side, which make one that is too large for a dense method."""
    factors = np.linspace(1, 2, count)
    a = sp.block_diag([sp.csr_array(block)] * count, format="csr")
    return Problem(a, np.kron(factors, vectors), np.kron(factors, by_intervals(block, vectors)))


def boundary_layer() -> Problem:
    """u_t = 0.2 (0.0001 u_xx - u_x) + 1, upwind, with half of the mesh in the last thousandth of the interval."""
    points, layer = 120, 0.001
    coarse, fine = points // 2, points // 2 + 1
    widths = np.concatenate([np.full(coarse, (1 - layer) / coarse), np.full(fine, layer / fine)])
    upwind = np.eye(points, k=-1) - np.eye(points)
    block = 0.2 * (upwind - 1e-4 * stiffness(widths).toarray()) / lumped_mass(widths)[:, np.newaxis]
    x = np.cumsum(widths)[:-1]
    return copies(200, block, np.stack([np.sin(np.pi * x), np.ones(points)]))


def decay_network() -> Problem:
    """Each nuclide decays to one of the next five, and by capture turns slowly into one of the five before."""
    nuclides, reach = 100, 5
    random = np.random.default_rng(1)
    rates = np.zeros((nuclides, nuclides))
    for source in range(nuclides - 1):
        daughter = random.integers(source + 1, min(source + reach, nuclides - 1), endpoint=True)
        captured = random.integers(max(source - reach, 0), source, endpoint=True)
        rates[daughter, source] = 10 ** random.uniform(-3, 13)
        rates[captured, source] = random.uniform(0, 0.3)
    return copies(40, rates - np.diag(rates.sum(axis=0)), random.uniform(0, 1, (1, nuclides)))


def diagonal() -> Problem:
    """The linear part of the Kuramoto-Sivashinsky equation with period 32 pi, for a step of 1/4."""
    modes = 4096
    wavenumbers = np.fft.fftfreq(modes) * modes / 16
    symbol = 0.25 * (wavenumbers**2 - wavenumbers**4)
    vectors = random_vectors(modes, 3)
    return Problem(sp.diags_array(symbol, format="csr"), vectors, combine_modes(symbol, vectors))


PROBLEMS: dict[str, Callable[[], Problem]] = {
    make.__name__: make for make in [rod, plate, graded, finite_elements, boundary_layer, decay_network, diagonal]
}
