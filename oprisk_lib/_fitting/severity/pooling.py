"""Weigh the families, and let the categories' tails lean on each other, in two ways.

A category has the *bank's tail* with the probability ρ: above its start, its losses then follow
the law that was fitted to all the bank's losses together. Only its share of them is its own.

Otherwise it has a tail of its own, which may be of the bank's *usual shape*. The bank has a usual
family F, with the prior odds w, and a usual shape c in it, with the prior p_F(c). Given those, a
category has the family f and the shape x with the probability

    P(f, x | F, c) = (1 − ε) [f = F] N(x; c, SCATTER) + ε (STAYS [f = F] + (1 − STAYS) w_f) q_f(x).

So it follows the bank, or with the chance ε it strays, to a shape from q, a wider p. Let L_j(f, x)
be the likelihood of category j and B_j that of the bank's tail, each summed over the weighted
starts. With ρ uniform, the posterior of the bank's part is

    P(F, c, ρ | losses) ∝ w_F p_F(c) Π_j [ρ B_j + (1 − ρ) Σ_f,x P(f, x | F, c) L_j(f, x)].
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._base.validate import Array
from ..series import Picks, choose, evenly
from .families import Family
from .likelihood import Grid, Normal, log_median
from .prior import WIDER, Prior, shape_prior

SCATTER = 0.1  # in the shape's coordinate, so about a tenth of a shape
MOST_STRAYS = 0.2  # ε expects one stray a bank, but is never more than this
STAYS = 0.8  # the chance that a stray keeps the bank's family
CELLS = 160  # values of a shape
RHO = (np.arange(8) + 0.5) / 8
BETWEEN = 1.5  # a guess at how far log medians differ
AS_MANY = 2  # the number of categories that the guess counts as
NOISE = 2  # n times a log median's variance
HALF_WEIGHT = 3  # the n that gets half the weight


class Choices(NamedTuple):
    """The tails that one category might have, with their log weights."""

    grids: Sequence[Grid]
    own: Array  # by grid
    shared: Array  # of the bank's tail, by start; none if it is not weighed


def median_prior(samples: Sequence[Array], u: float) -> Normal:
    """Of a log median over the threshold: the categories' mean, and their spread beyond noise."""
    own, n = np.array([(log_median(x, u), len(x)) for x in samples]).T
    weights = n / (n + HALF_WEIGHT)
    centre = np.average(own, weights=weights)
    squares = max(weights @ ((own - centre) ** 2 - NOISE / n), 0) + AS_MANY * BETWEEN**2
    return centre, np.sqrt(squares / (weights.sum() + AS_MANY))


def draw(
    categories: Sequence[Choices],
    odds: Mapping[type[Family], float],
    prior: Prior | None,
    pooling: bool,
    n: int,
    rng: np.random.Generator,
) -> list[tuple[Picks, Array]]:
    """Draw n banks. Each category gets its choice in each, and a point of the grid chosen.

    Choices past the last grid are the bank's tail, from each start in turn.
    """
    families = list(odds)
    w = np.array([*odds.values()]) / sum(odds.values())
    same = np.eye(len(odds))
    epsilon, stays = (min(1 / len(categories), MOST_STRAYS), STAYS) if pooling else (1, 0)
    follows = (1 - epsilon) * same  # by F and f, as is the next
    strays = epsilon * (stays * same + (1 - stays) * w)
    p = np.array([shape_prior(x, prior, _edges(x), 1) for x in families])
    q = np.array([shape_prior(x, prior, _edges(x), WIDER) for x in families])
    N = np.array([_scatter(x) for x in families])

    def by_family(L: Array) -> Array:
        """Σ_x P(f, x | F, c) L(f, x), with an axis for each of F, c and f."""
        following = np.einsum("fcx,fx->cf", N, L)
        return follows[:, None] * following + (strays * np.vecdot(q, L))[:, None] + 1e-300

    terms = [_terms(x, families) for x in categories]
    own = [by_family(x.L) for x in terms]
    logs = np.log(w[:, None] * p)[..., None]
    for term, sums in zip(terms, own, strict=True):
        logs = logs + np.log(RHO * term.B.sum() + (1 - RHO) * sums.sum(axis=2, keepdims=True))
    picked = rng.permutation(evenly(special.softmax(logs).ravel(), n))
    F, c, r = np.unravel_index(picked, logs.shape)

    drawn: list[tuple[Picks, Array]] = []
    sizes = len(w), CELLS, len(w)  # of F, c and f; many banks have the same three
    for category, (kinds, by_grid, L, B), sums in zip(categories, terms, own, strict=True):
        f = choose(sums[F, c], rng.random(n))
        cases, case = np.unique(np.ravel_multi_index((F, c, f), sizes), return_inverse=True)
        usual, centre, kind = np.unravel_index(cases, sizes)
        P = follows[usual, kind, None] * N[kind, centre] + strays[usual, kind, None] * q[kind]
        cell = choose(P * L[kind] + 1e-300, rng.random(n), case)

        grids = (by_grid[:, cell].T + 1e-300) * (kinds == f[:, None])
        grids *= ((1 - RHO[r]) * sums[F, c].sum(axis=1) / grids.sum(axis=1))[:, None]
        choices = choose(np.hstack([grids, np.outer(RHO[r], B)]), rng.random(n))
        points = np.zeros((n, 3))
        for at, grid in enumerate(category.grids):
            if len(rows := np.flatnonzero(choices == at)):
                edges = _edges(type(grid.family))
                low = edges[cell[rows]]
                high = edges[cell[rows] + 1]
                points[rows, : len(grid.box)] = grid.draw(low, high, rng)
        drawn.append((choices, points))
    return drawn


class _Terms(NamedTuple):
    kinds: Picks  # each grid's f
    by_grid: Array  # its likelihood at each x
    L: Array  # the sum of those for each f
    B: Array  # by start


def _terms(category: Choices, families: list[type[Family]]) -> _Terms:
    kinds = np.array([families.index(type(x.family)) for x in category.grids])
    logs = np.r_[category.own + [x.log_total for x in category.grids], category.shared]
    weights, B = np.split(np.exp(logs - logs.max()), [len(kinds)])
    by_grid = np.empty((len(kinds), CELLS))
    for at, grid in enumerate(category.grids):
        edges = _edges(type(grid.family))
        by_grid[at] = weights[at] * np.diff(grid.below(edges)) / np.diff(edges)
    return _Terms(kinds, by_grid, np.eye(len(families))[kinds].T @ by_grid, B)


@cache
def _edges(family: type[Family]) -> Array:
    low, high = family.bounds()
    return np.linspace(low, high, CELLS + 1)


@cache
def _scatter(family: type[Family]) -> Array:
    """N(x; c, SCATTER), a row for each c."""
    edges = _edges(family)
    centres = (edges[1:] + edges[:-1]) / 2
    N = np.diff(special.ndtr((edges - centres[:, None]) / SCATTER))
    return N / N.sum(axis=1, keepdims=True)
