"""Weigh the families, and let the categories' tails lean on each other.

The bank has a usual family F, with the prior odds w, and a usual shape c in it, with the prior
p_F(c). Given those, a category has the family f and the shape x with the probability

    P(f, x | F, c) = (1 − ε) [f = F] N(x; c, SCATTER) + ε (STAYS [f = F] + (1 − STAYS) w_f) q_f(x).

So it follows the bank, or with the chance ε it strays, to a shape from q, a wider p. With L_j the
likelihood of category j, the posterior of the bank's part is

    P(F, c | losses) ∝ w_F p_F(c) Π_j Σ_f,x P(f, x | F, c) L_j(f, x).

The constants were settled on trial banks of the capital study's kinds, with other seeds.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..._base.validate import Array
from ..sampling import Z95, choose, evenly
from .families import Family
from .likelihood import Grid, Normal, explore, log_median
from .prior import Prior

SCATTER = 0.1  # in the shape's coordinate, so about a tenth of a shape
MOST_STRAYS, STAYS = 0.2, 0.8  # ε expects one stray a bank, but is never more than the first
WIDER = 1.5  # q beside p; with less, one heavy tail hides among light ones
OPEN = 0.005  # of each is spread evenly, so that clear data can reach any shape
CENTRES = 160  # values of c
ALONE = 2  # the spread of a log median's prior about its own estimate, which is next to flat
BETWEEN, AS_MANY = 1.5, 2  # a guess at how far log medians differ, and the categories it counts as
NOISE, HALF_WEIGHT = 2, 3  # n times a log median's variance, and the n that gets half a say


def explore_all(family: Family, samples: Sequence[Array], pooling: bool) -> list[Grid]:
    """A grid for each category. Given three or more, their medians share a prior."""
    own, n = np.array([(log_median(x, family.u), len(x)) for x in samples]).T
    medians: list[Normal] = [(centre, ALONE) for centre in own]
    if pooling and len(samples) > 2:
        weights = n / (n + HALF_WEIGHT)
        centre = np.average(own, weights=weights)
        squares = max(weights @ ((own - centre) ** 2 - NOISE / n), 0) + AS_MANY * BETWEEN**2
        medians = [(centre, np.sqrt(squares / (weights.sum() + AS_MANY)))] * len(n)
    return [explore(family, x, median) for x, median in zip(samples, medians, strict=True)]


def draw(
    families: Sequence[Family],
    grids: Sequence[Sequence[Grid]],
    prior: Prior | None,
    pooling: bool,
    n: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Draw n banks, given a grid for each category and family: each law's f, and its point."""
    w = np.array([prior.families[x.name] if prior and families[1:] else 1.0 for x in families])
    w, same = w / w.sum(), np.eye(len(w))
    epsilon, stays = (min(1 / len(grids), MOST_STRAYS), STAYS) if pooling else (1, 0)
    follows, strays = (1 - epsilon) * same, epsilon * (stays * same + (1 - stays) * w)  # by F and f
    terms = [_terms(families, category, prior) for category in grids]

    def joint(NL: Array, qL: Array) -> Array:
        """Σ_x P(f, x | F, c) L(f, x), with an axis for each of F, c and f."""
        return follows[:, None] * NL.sum(axis=2).T + (strays * qL.sum(axis=1))[:, None] + 1e-300

    p = [_prior(x, prior, np.linspace(*x.bounds, CENTRES + 1), 1) for x in families]
    logs = np.log(w[:, None] * p) + sum(np.log(joint(*x).sum(axis=2)) for x in terms)
    F, c = np.divmod(rng.permutation(evenly(special.softmax(logs).ravel(), n)), CENTRES)

    kinds, points = np.empty((n, len(grids)), int), np.zeros((n, len(grids), 4))
    sizes = len(w), CENTRES, len(w)  # of F, c and f; many banks have the same three
    for j, (NL, qL) in enumerate(terms):
        f = kinds[:, j] = choose(joint(NL, qL)[F, c], rng.random(n))
        cases, case = np.unique(np.ravel_multi_index((F, c, f), sizes), return_inverse=True)
        usual, centre, own = np.unravel_index(cases, sizes)
        weights = follows[usual, own, None] * NL[own, centre] + strays[usual, own, None] * qL[own]
        rows = choose(weights, rng.random(n), case)
        for kind in np.unique(f):
            grid = grids[j][kind]
            points[f == kind, j, : len(grid.box)] = grid.draw(rows[f == kind], rng)
    return kinds, points


def _terms(
    families: Sequence[Family], grids: Sequence[Grid], prior: Prior | None
) -> tuple[Array, Array]:
    """One category's N L by f, c and row of x, and its q L by f and row."""
    top, NL, qL = max(grid.by_shape[1].max() for grid in grids), [], []
    for family, grid in zip(families, grids, strict=True):
        edges, L = grid.by_shape[0], np.exp(grid.by_shape[1] - top)
        c = np.linspace(*family.bounds, 2 * CENTRES + 1)[1::2, None]
        N, whole = (
            np.diff(special.ndtr((x - c) / SCATTER)) for x in (edges, np.array(family.bounds))
        )
        NL.append(N / whole * L)
        qL.append(_prior(family, prior, edges, WIDER) * L)
    return np.array(NL), np.array(qL)


def _prior(family: Family, prior: Prior | None, edges: Array, width: float) -> Array:
    """The probability between each two edges, with k normal and the other shapes lognormal."""

    def below(x: Array) -> Array:
        even = OPEN * x / np.ptp(family.bounds)
        if prior is None:
            return even
        ends = np.array(getattr(prior, family.shape))
        x, ends = (np.exp(x) - family.offset, ends) if family.shape == "k" else (x, np.log(ends))
        return even + special.ndtr(Z95 * (x - ends.mean()) / (width * np.ptp(ends) / 2))

    return np.diff(below(edges)) / np.diff(below(np.array(family.bounds)))
