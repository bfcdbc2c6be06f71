"""When a model's losses happen, as arrays: each category's rate, and the shocks that they share.

Nothing here makes a matrix over the categories until it is asked for, so a model is cheap to make.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._base.validate import Array, correlation, non_negative, number
from .frequency import Poisson, ShotNoise, fresh_kernel, g, shared_kernel
from .shocks import TOLERANCE, Group, resolve, resolve_one


class Pairs(NamedTuple):
    """The entries of c above its diagonal that are not 0, row by row."""

    j: NDArray[np.integer]
    k: NDArray[np.integer]
    c: Array


class Timing:
    """The frequencies of a model, with its arguments ``c`` and ``shocks`` checked and resolved.

    Attributes:
        rates, a, tau, gamma: One entry a category. A Poisson category has a = gamma = 0 and, to
            keep formulas finite, tau = 1.
        pairs: The argument c.
        groups: The yearly rate of shocks that hit exactly each group of two or more.
        opposed: The yearly rate of opposite jumps of each pair j < k whose c is negative.
        today: The rates from which every window starts, or None for their long-run law.
    """

    today: Array | None = None

    def __init__(self, frequencies: Mapping[str, Poisson | ShotNoise], c: Any, shocks: Any) -> None:
        names = list(frequencies)
        rows = [
            (f.rate, f.a, f.tau, f.gamma) if isinstance(f, ShotNoise) else (f.rate, 0, 1, 0)
            for f in frequencies.values()
        ]
        self.rates, self.a, self.tau, self.gamma = np.array(rows, dtype=float).T
        self.pairs = j, k, stated = _pairs(c, names, self.gamma > 0)
        self._from_groups = shocks is not None
        down = stated < 0
        rates = -stated[down] * np.minimum(self.gamma[j[down]], self.gamma[k[down]])
        pairs = zip(j[down].tolist(), k[down].tolist(), strict=True)
        self.opposed = dict(zip(pairs, rates.tolist(), strict=True))
        self.groups: dict[Group, float]
        if shocks is not None:
            self.groups = _named_groups(shocks, names, self.gamma)
            if not down.all() or self._opposed_in_a_group():
                raise ValueError(
                    "beside shocks, c must be 0, or negative for a pair that shares none"
                )
        elif down.all():
            self.groups = {}
        elif np.ndim(c) == 0:
            self.groups = resolve_one(float(stated[0]), self.gamma)
        else:
            self.groups = resolve(np.maximum(self.c, 0) * self._smaller, names)

    @property
    def _smaller(self) -> Array:
        return np.minimum.outer(self.gamma, self.gamma)

    @cached_property
    def c(self) -> Array:
        """The matrix of c, as stated or as the groups imply it."""
        j, k, stated = self.pairs
        matrix = np.eye(len(self.gamma))
        matrix[j, k] = matrix[k, j] = stated
        if self._from_groups:
            smaller = self._smaller
            for group, rate in self.groups.items():
                block = np.ix_(group, group)
                matrix[block] += rate / smaller[block]
        return np.minimum(matrix, 1)

    @cached_property
    def opposite_jumps(self) -> Array:
        """The yearly rate of opposite jumps that each category takes part in."""
        members = np.array(list(self.opposed), dtype=int).ravel()
        rates = np.repeat(list(self.opposed.values()), 2)
        return np.bincount(members, rates, len(self.gamma)).astype(float)

    @property
    def shared(self) -> Array:
        """The covariance a year of the signed numbers of jumps."""
        return self.c * self._smaller + np.diag(self.opposite_jumps)

    @cached_property
    def sources(self) -> list[tuple[Group, float]]:
        """Each independent stream of upward shocks, own ones included, with its rate."""
        own = self.gamma.copy()
        for group, rate in self.groups.items():
            own[list(group)] -= rate
        alone = np.flatnonzero(own > TOLERANCE * self.gamma)
        return sorted([*self.groups.items(), *(((int(j),), float(own[j])) for j in alone)])

    def counts(self, window: float) -> Array:
        """The mean numbers of losses in a window."""
        if self.today is None:
            return self.rates * window
        return self.poisson_counts(window) + self.gamma * self.a * self.tau * g(window, self.tau)

    def poisson_counts(self, window: float) -> Array:
        """The part of them that needs no shock: a constant rate's, or what today's leaves."""
        left = 0 if self.today is None else self.today * self.tau * -np.expm1(-window / self.tau)
        return np.where(self.gamma > 0, left, self.rates * window)

    def clustering(self, window: float) -> Array:
        """The covariance of the counts in a window, less its Poisson part."""
        kernel = shared_kernel if self.today is None else fresh_kernel
        return self.shared * kernel(window, self.a, self.tau)

    def _opposed_in_a_group(self) -> bool:
        within: dict[int, set[int]] = {j: set() for pair in self.opposed for j in pair}
        for i, group in enumerate(self.groups if within else ()):
            for j in within.keys() & group:
                within[j].add(i)
        return any(within[j] & within[k] for j, k in self.opposed)


def _pairs(c: Any, names: Sequence[str], has_shocks: Any) -> Pairs:
    """Check the argument c."""
    if not isinstance(c, Pairs):
        if isinstance(c, pd.DataFrame):
            if not set(c.index) == set(c.columns) == set(names):
                raise ValueError(
                    f"c must have rows and columns {names}, got {[*c.index]}, {[*c.columns]}"
                )
            c = c.loc[names, names].to_numpy()
        given = c if isinstance(c, np.ndarray) else np.array(c, dtype=object)
        if given.ndim:
            c = _from_matrix(np.asarray(given), names)
        else:
            value = correlation("c", given.item())
            sharing = np.flatnonzero(has_shocks) if has_shocks.sum() > 1 else np.arange(len(names))
            j, k = sharing[np.array(np.triu_indices(len(sharing) if value else 0, 1))]
            c = Pairs(j, k, np.full(len(j), value))
    for i in np.flatnonzero(~(has_shocks[c.j] & has_shocks[c.k])):
        raise ValueError(
            f"c must be 0 for {names[c.j[i]]} and {names[c.k[i]]}, since a Poisson category has "
            f"no shocks to share, got {c.c[i]}"
        )
    return c


def _from_matrix(given: Any, names: Sequence[str]) -> Pairs:
    n = len(names)
    if given.shape != (n, n):
        raise ValueError(f"c must be a number or a {n} by {n} matrix, got shape {given.shape}")
    if given.dtype.kind not in "fiu":
        for (j, k), value in np.ndenumerate(given):
            if type(value) not in (float, int):
                number(f"c[{names[j]}, {names[k]}]", value)
    matrix = given.astype(float)
    matrix = np.where(abs(abs(matrix) - 1) < 1e-12, np.sign(matrix), matrix)
    for j, k in np.argwhere(~(abs(matrix) <= 1)):
        correlation(f"c[{names[j]}, {names[k]}]", matrix[j, k])
    for name, x in zip(names, np.diag(matrix), strict=True):
        if x not in (0, 1):
            raise ValueError(f"c must have 1 (or 0) on its diagonal, got {x} for {name}")
    for j, k in np.argwhere(abs(matrix - matrix.T) > 1e-12):
        raise ValueError(
            f"c must be symmetric, got {matrix[j, k]} and {matrix[k, j]} for {names[j]} and "
            f"{names[k]}"
        )
    upper = np.triu((matrix + matrix.T) / 2, 1)
    rows, columns = np.nonzero(upper)
    return Pairs(rows, columns, upper[rows, columns])


def _named_groups(shocks: Any, names: Sequence[str], gamma: Array) -> dict[Group, float]:
    """Check the argument shocks, and number its groups."""
    if not isinstance(shocks, Mapping):
        raise ValueError(f"shocks must map tuples of names to yearly rates, got {shocks!r}")
    places = {name: j for j, name in enumerate(names)}
    groups: dict[Group, float] = {}
    used = np.zeros(len(names))
    for members, rate in shocks.items():
        if not isinstance(members, tuple) or not 2 <= len(members) == len(places.keys() & members):
            raise ValueError(
                f"shocks must be keyed by two or more of {names!r:.500}, got {members!r:.500}"
            )
        if rate := non_negative(f"shocks[{', '.join(members)}]", rate):
            group = sorted(map(places.__getitem__, members))
            groups[tuple(group)] = groups.get(tuple(group), 0) + rate
            used[group] += rate
    for j in np.flatnonzero(used > gamma * (1 + 1e-7)).tolist():
        raise ValueError(
            f"shocks to {names[j]} must total at most its gamma, {gamma[j]}, got {used[j]}"
        )
    return groups
