"""The largest eigenvalue of a sparse symmetric matrix, in the memory of three vectors.

SciPy's `eigsh` waits for the eigenvector too, which on a large lattice-like network takes minutes:
the top of its spectrum is crowded, though the eigenvalue itself is soon known.
"""

import numpy as np
from scipy import linalg, sparse

from ptm_abm.theory.results import ConvergenceError

_MOST_STEPS = 2**15


def top_eigenvalue(matrix: sparse.csr_array) -> float:
    """Run Lanczos's recurrence from a vector of ones.

    With no negative entry off the diagonal, that start overlaps the leading eigenvector of every
    component. Lost orthogonality only repeats eigenvalues, so the largest needs no remedy for it.
    """
    vector = np.full(matrix.shape[0], matrix.shape[0] ** -0.5)
    previous, norm, before = vector, 0.0, -np.inf
    diagonal: list[float] = []
    beside: list[float] = []
    for step in range(1, _MOST_STEPS + 1):
        image = matrix @ vector - norm * previous
        diagonal.append((image * vector).sum())
        image -= diagonal[-1] * vector
        norm = np.sqrt((image * image).sum())
        if norm < 1e-10 or (step >= 16 and step.bit_count() == 1):
            (value,), ritz = linalg.eigh_tridiagonal(
                diagonal, beside, select="i", select_range=(step - 1, step - 1)
            )
            if norm * abs(ritz[-1, 0]) < 1e-10 or (step >= 256 and value - before < 1e-7):
                return float(value)
            before = value
        beside.append(norm)
        previous, vector = vector, image / norm
    raise ConvergenceError("The network's largest eigenvalue did not converge.")
