"""Times shift-and-invert Arnoldi on SciPy's SuperLU, as a user would write it, and writes the problem to a file.

Usage: shift_invert.py PROBLEM TOLERANCE FILE

It prints the least time, the error, the solves and gamma. benches/speed/stiff.rs describes the file.

The method is van den Eshof and Hochbruck's, on the augmented operator L = [B, M^-1 (v_p ... v_1); 0, J]. Arnoldi's
process on (I - gamma L)^-1 gives V and H, and exp(L) y is near |y| V exp((I - H^-1) / gamma) e_1. Untimed trials with
the exact result find the gamma that needs the fewest solves, and their number, so no error is ever estimated.
"""

import sys
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from problems import PROBLEMS, Problem
from references import Array
from scipy.linalg import expm
from scipy.sparse.linalg import splu

GAMMAS = [0.05, 0.1, 0.2]
MOST_SOLVES = 60
# As in the harness: a case is run again while it has taken less than a second in all, up to seven times.
TIME_BUDGET, MOST_RUNS = 1.0, 7


class Arnoldi:
    def __init__(self, problem: Problem, gamma: float) -> None:
        self.gamma = gamma
        self.mass = problem.mass
        self.n = problem.vectors.shape[1]
        mass = sp.eye_array(self.n, format="csr") if self.mass is None else self.mass
        # A symmetric ordering, with pivots from the diagonal where they will do, leaves the least fill here.
        self.factors = splu(
            (mass - gamma * problem.a).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.01,
            options={"SymmetricMode": True},
        )

        # The p further entries are scaled to the size of the states that the loads stand for.
        loads = problem.vectors[:0:-1]
        p = len(loads)
        scale = np.linalg.norm(loads / mass.diagonal())
        self.border = gamma / scale * loads if p else loads
        self.tail_inverse = np.linalg.inv(np.eye(p) - gamma * np.eye(p, k=1))
        start = np.concatenate([problem.vectors[0], scale * (np.arange(p) == p - 1)])

        self.start_norm = np.linalg.norm(start)
        self.basis = np.empty((MOST_SOLVES + 1, self.n + p))
        self.basis[0] = start / self.start_norm
        self.hessenberg = np.zeros((MOST_SOLVES + 1, MOST_SOLVES))

    def resolvent(self, y: Array) -> Array:
        """(I - gamma L)^-1 y."""
        tail = self.tail_inverse @ y[self.n :]
        head = y[: self.n] if self.mass is None else self.mass @ y[: self.n]
        return np.concatenate([self.factors.solve(head + tail @ self.border), tail])

    def steps(self) -> Iterator[int]:
        """Extends the basis by classical Gram-Schmidt, twice, and yields the solves so far."""
        for m in range(1, MOST_SOLVES + 1):
            vector = self.resolvent(self.basis[m - 1])
            for _ in range(2):
                overlaps = self.basis[:m] @ vector
                vector -= overlaps @ self.basis[:m]
                self.hessenberg[:m, m - 1] += overlaps
            self.hessenberg[m, m - 1] = np.linalg.norm(vector)
            self.basis[m] = vector / self.hessenberg[m, m - 1]
            yield m

    def result(self, m: int) -> Array:
        projected = (np.eye(m) - np.linalg.inv(self.hessenberg[:m, :m])) / self.gamma
        return np.asarray(self.start_norm * expm(projected)[:, 0] @ self.basis[:m, : self.n])


def error(problem: Problem, w: Array) -> float:
    return float(np.linalg.norm(w - problem.exact) / np.linalg.norm(problem.exact))


def best_setting(problem: Problem, tolerance: float) -> tuple[int, float]:
    """The fewest solves that meet the tolerance, and their gamma."""
    settings = []
    for gamma in GAMMAS:
        arnoldi = Arnoldi(problem, gamma)
        with np.errstate(all="ignore"):  # An early projection may overflow.
            enough = (m for m in arnoldi.steps() if error(problem, arnoldi.result(m)) <= tolerance)
            settings += [(m, gamma) for m in islice(enough, 1)]
    if not settings:
        raise ArithmeticError("no gamma reaches the tolerance")
    return min(settings)


def solve(problem: Problem, solves: int, gamma: float) -> Array:
    arnoldi = Arnoldi(problem, gamma)
    return arnoldi.result(max(islice(arnoldi.steps(), solves)))


def write(problem: Problem, path: Path) -> None:
    columns, n = problem.vectors.shape
    with path.open("wb") as file:
        np.array([n, columns - 1, problem.mass is not None], np.int32).tofile(file)
        for matrix in [problem.a] if problem.mass is None else [problem.a, problem.mass]:
            matrix.indptr.astype(np.int32).tofile(file)
            matrix.indices.astype(np.int32).tofile(file)
            matrix.data.tofile(file)
        problem.vectors.tofile(file)
        problem.exact.tofile(file)


def main(name: str, tolerance: float, path: Path) -> None:
    problem = PROBLEMS[name]()
    write(problem, path)
    solves, gamma = best_setting(problem, tolerance)
    times: list[float] = []
    while sum(times) < TIME_BUDGET and len(times) < MOST_RUNS:
        start = time.perf_counter()
        w = solve(problem, solves, gamma)
        times.append(time.perf_counter() - start)
    print(min(times), error(problem, w), solves, gamma)


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), Path(sys.argv[3]))
