"""From a matrix of c to the groups of categories that share shocks."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ..._base.validate import Array

BINDING = 1e4  # the weight of a category's own number of shocks, beside that of a pair's
RIDGE = 1e-9  # picks one answer where several sets of rates give the same c


def feasible_shocks(c: Array, gamma: Array, names: Sequence[str]) -> dict[tuple[str, ...], float]:
    """The yearly rates of groups that give this matrix of c, or else come nearest to it."""
    shared = c * np.minimum.outer(gamma, gamma)
    members, rates = _widest_groups(shared)
    if np.any(rates @ members > gamma * (1 + 1e-9)):
        rates = _nearest_rates(members, shared)
    room = np.minimum(gamma / np.maximum(rates @ members, 1e-300), 1)
    return {
        tuple(compress(names, group)): float(rate * room[group].min())
        for group, rate in zip(members, rates, strict=True)
        if rate > 1e-9 * gamma[group].min()
    }


def _widest_groups(shared: Array) -> tuple[Array, Array]:
    """Each group's members, and its rate.

    The pair with the most left to share gathers all who share with each member.
    """
    gamma = np.diag(shared)
    members = []
    rates = []
    left = shared - np.diag(gamma)
    least = 1e-9 * np.minimum.outer(gamma, gamma)
    while (linked := left > least).any():
        group = list(np.unravel_index((left * linked).argmax(), left.shape))
        while (fits := linked[group].all(axis=0)).any():
            group.append(np.where(fits, left[group].min(axis=0), -np.inf).argmax())
        block = np.ix_(group, group)
        rates.append(left[block][linked[block]].min())
        left[block] = np.maximum(left[block] - rates[-1], 0)
        members.append(np.isin(np.arange(len(gamma)), group))
    return np.array(members, bool).reshape(-1, len(gamma)), np.array(rates)


def _nearest_rates(members: Array, shared: Array) -> Array:
    """Non-negative least squares for shared / √(γ_j γ_k), with no category given over its γ.

    The normal equations are as large as the groups are many, however many the pairs are.
    """
    from scipy.optimize import nnls

    groups = np.r_[members, np.eye(len(shared))]  # each category has its own shocks too
    scaled = groups / np.diag(shared)
    normal = (scaled @ groups.T) ** 2 + BINDING * scaled @ scaled.T
    wanted = np.sum(scaled @ shared * scaled, axis=1) + BINDING * scaled.sum(axis=1)
    unit = np.diag(normal) ** -0.5
    root = np.linalg.cholesky(normal * np.outer(unit, unit) + RIDGE * np.eye(len(unit)))
    rates, _ = nnls(root.T, np.linalg.solve(root, wanted * unit), maxiter=100 * len(unit))
    return (rates * unit)[: len(members)]
