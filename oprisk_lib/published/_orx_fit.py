"""The paper's fit of 42 parameters to 35 ORX statistics, in the L1 norm."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .. import orx
from .._base.validate import Array, positive, whole
from .._model import shared_kernel

N = 7
PAIRS = np.triu_indices(N, 1)
UPPER = np.triu_indices(N)


class Parameters(NamedTuple):
    """``a``, ``tau`` and ``gamma`` of the seven categories, and ``c`` of the 21 pairs, row by row.

    Unlike a :class:`oprisk_lib.Model`, this does not ask whether shared shocks can give ``c``.
    """

    a: Array
    tau: Array
    gamma: Array
    c: Array

    def mean(self, window: float = 1) -> Array:
        """The mean count of each category."""
        return self.a * self.tau * self.gamma * positive("window", window)

    def cov(self, window: float = 1) -> Array:
        """The covariance matrix of :math:`\\int\\nu`, which the paper takes for that of counts."""
        c = np.ones((*self.a.shape, N))
        c[..., *PAIRS] = c[..., *PAIRS[::-1]] = self.c
        shared = c * np.minimum(self.gamma[..., :, None], self.gamma[..., None, :])
        return shared * shared_kernel(positive("window", window), self.a, self.tau)

    def misfit(self) -> float:
        """The paper's objective: the summed absolute gaps to the 35 statistics."""
        return float(np.abs(_statistics(self) - _targets()).sum())


def _statistics(x: Parameters) -> Array:
    return np.concatenate([x.mean(), x.cov()[..., *UPPER]], axis=-1)


@cache
def _targets() -> Array:
    counts = orx.annual_counts()
    return np.concatenate([counts.mean(), counts.cov().to_numpy()[UPPER]])


def orx_starts(count: int = 1000, rng: Any = None) -> list[Parameters]:
    """Latin-hypercube starts: ``a`` below 15, ``tau`` below 2, ``gamma`` below 40, any ``c``.

    Example:
        >>> len(op.published.orx_starts(count=4, rng=0))
        4
    """
    from scipy.stats import qmc

    cube = qmc.LatinHypercube(3 * N + len(PAIRS[0]), rng=rng).random(whole("count", count))
    return [
        Parameters(15 * u[:N], 2 * u[N : 2 * N], 40 * u[2 * N : 3 * N], 2 * u[3 * N :] - 1)
        for u in cube
    ]


def _unpack(x: Array) -> Parameters:
    a, tau, gamma, c = np.split(x, [N, 2 * N, 3 * N], axis=-1)
    return Parameters(np.exp(a), np.exp(tau), np.exp(gamma), c)


def fit_orx(start: Parameters) -> Parameters:
    """Minimise :meth:`Parameters.misfit` from one start; the misfit left says how well it went.

    Each step solves the linearised L1 problem within a trust region, as a linear programme.

    Example:
        >>> (start,) = op.published.orx_starts(count=1, rng=0)
        >>> bool(op.published.fit_orx(start).misfit() < start.misfit())
        True
    """
    from scipy.optimize import milp
    from scipy.sparse import csc_array

    def gaps(x: Array) -> Array:
        return _statistics(_unpack(x)) - _targets()

    x = np.concatenate([np.log([start.a, start.tau, start.gamma]).ravel(), start.c])
    bound = np.concatenate([np.full(3 * N, 12.0), np.ones(len(start.c))])
    residual = gaps(x)
    radius = 0.5
    slack = np.eye(len(_targets()))
    for _ in range(300):
        misfit = np.abs(residual).sum()
        if misfit < 1e-6 * _targets().sum() or radius < 1e-7:
            break
        # A step is up − down, and what it leaves of the gaps is over − under. The small price on
        # moving keeps the fit from drifting along directions that the data do not see.
        slopes = (gaps(x + 1e-7 * np.eye(len(x))) - residual).T / 1e-7
        room = np.clip(np.concatenate([bound - x, bound + x]), 0, radius)
        # Given a dense matrix, milp changes the warning filters, which is unsafe on a thread.
        equations = csc_array(np.hstack([slopes, -slopes, -slack, slack]))
        plan = milp(
            np.concatenate([np.full(len(room), 1e-4 * misfit), np.ones(2 * len(slack))]),
            constraints=(equations, -residual, -residual),
            bounds=(0, np.concatenate([room, np.full(2 * len(slack), np.inf)])),
            options={"presolve": False},
        )
        if not plan.success or plan.fun > misfit * (1 - 1e-9):
            break
        trial = np.clip(x + plan.x[: len(x)] - plan.x[len(x) : 2 * len(x)], -bound, bound)
        gain = (misfit - np.abs(left := gaps(trial)).sum()) / (misfit - plan.fun)
        if gain > 0:
            x = trial
            residual = left
        radius = min(radius * (2 if gain > 0.6 else 1 if gain > 0.2 else 0.4), 0.5)
    return _unpack(x)
