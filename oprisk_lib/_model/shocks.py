"""From pairwise rates of shared shocks to the groups of categories that share them.

With r_G the yearly rate of shocks that hit exactly the group G, the model fixes only

    shared[j, k] = sum of r_G over the groups that hold both j and k,

with each category's own γ on the diagonal. The rule among the solutions is to make the shocks
as wide as they can be: maximise the summed rate at which triples of categories are hit together.
"""

from collections.abc import Sequence
from itertools import combinations
from math import comb

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._base.validate import Array

Group = tuple[int, ...]
TOLERANCE = 1e-9
MAX_GROUPS = 4096  # every group of 12 categories


def resolve(shared: Array, names: Sequence[str]) -> dict[Group, float]:
    """Return the rate of each group of two or more, or raise naming the categories at fault."""
    groups: dict[Group, float] = {}
    count, labels = connected_components(shared > 0, directed=False)
    for label in range(count):
        # In order of name, so that ties do not depend on the order of the model's categories.
        members = sorted(map(int, np.flatnonzero(labels == label)), key=lambda j: names[j])
        block = shared[np.ix_(members, members)]
        rates = _nested(block)
        if rates is None:
            rates = solve(block)
        if rates is None:
            raise ValueError(_explain(block, [names[j] for j in members]))
        groups |= {tuple(sorted(members[j] for j in G)): r for G, r in rates.items() if len(G) > 1}
    return groups


def resolve_one(c: float, gamma: Array) -> dict[Group, float]:
    """What :func:`resolve` gives when every pair has the same c: drop the rarest, one by one."""
    groups: dict[Group, float] = {}
    levels = c * gamma
    members = np.flatnonzero(gamma)
    peeled = 0.0
    while len(members) > 1:
        level = float(levels[members].min())
        groups[tuple(members.tolist())] = level - peeled
        members = members[levels[members] > level * (1 + TOLERANCE)]
        peeled = level
    return groups


def _nested(shared: Array) -> dict[Group, float] | None:
    """Peel off common shocks, if groups nest like the branches of a tree.

    Every triple then shares as much as its weakest pair, which is the most it can.
    """
    rates: dict[Group, float] = {}
    pending = [(np.arange(len(shared)), 0.0)]
    while pending:
        members, peeled = pending.pop()
        block = shared[np.ix_(members, members)]
        level = block.min()
        if level > peeled:
            rates[tuple(map(int, members))] = float(level - peeled)
        # What is left must fall into branches, each linked throughout. Name each by its first.
        linked = (block > level * (1 + TOLERANCE)) | np.eye(len(members), dtype=bool)
        first = linked.argmax(axis=1)
        if (linked != (first[:, None] == first)).any():
            return None
        pending += [(members[first == j], level) for j in np.flatnonzero(np.bincount(first) > 1)]
    return rates


def _all_groups(shared: Array) -> list[Group] | None:
    """List the groups whose every pair shares shocks, unless they are too many."""
    groups: list[Group] = [()]
    for j, linked in enumerate(shared > 0):
        groups += [(*G, j) for G in groups if all(linked[k] for k in G)]
        if len(groups) > MAX_GROUPS:
            return None
    return groups[1:]


def _likely_groups(shared: Array) -> list[Group]:
    """List singles, pairs, and the widest groups that the rates suggest."""
    n = len(shared)
    groups = {*combinations(range(n), 1), *combinations(range(n), 2)}
    left = shared.copy()
    while (pairs := np.triu(left > TOLERANCE * shared, 1)).any():
        group = list(np.unravel_index(np.where(pairs, left, np.inf).argmin(), left.shape))
        linked = pairs | pairs.T
        while (fits := linked[group].all(axis=0)).any():
            group.append(np.where(fits, left[group].min(axis=0), -np.inf).argmax())
        left[np.ix_(group, group)] -= left[group[0], group[1]]
        groups.add(tuple(sorted(map(int, group))))
    return sorted(G for G in groups if shared[np.ix_(G, G)].all())


def solve(shared: Array) -> dict[Group, float] | None:
    """Find, by linear programming, the group rates that make the shocks widest."""
    from scipy.optimize import linprog

    groups = _all_groups(shared) or _likely_groups(shared)
    # Each rate is measured against its own ceiling, so rare and frequent shocks count alike.
    ceiling = np.array([shared[np.ix_(G, G)].min() for G in groups])
    row = {(j, k): i for i, (j, k) in enumerate(np.argwhere(np.triu(shared) > 0).tolist())}
    entries = [
        (ceiling[i] / shared[j, k], row[j, k], i)
        for i, G in enumerate(groups)
        for j in G
        for k in G
        if j <= k
    ]
    values, rows, columns = zip(*entries, strict=True)
    triples = np.array([comb(len(G), 3) for G in groups])
    tie_break = 1e-4 * np.sqrt(np.arange(len(groups)) / len(groups))
    result = linprog(
        (tie_break - triples) * ceiling / ceiling.max(),
        A_eq=sparse.csr_array((values, (rows, columns)), shape=(len(row), len(groups))),
        b_eq=np.ones(len(row)),
        options={"primal_feasibility_tolerance": TOLERANCE},
    )
    if not result.success:
        return None
    found = zip(groups, result.x, ceiling, strict=True)
    return {G: float(x * top) for G, x, top in found if x > TOLERANCE}


def _explain(shared: Array, names: Sequence[str]) -> str:
    """Name a smallest set of categories whose rates conflict."""

    def conflict(members: Sequence[int]) -> bool:
        block = shared[np.ix_(members, members)]
        if _all_groups(block) is not None:
            return solve(block) is None
        scale = np.sqrt(np.diag(block))  # rates from shared shocks form a Gram matrix
        return bool(np.linalg.eigvalsh(block / np.outer(scale, scale))[0] < -1e-7)

    members = list(range(len(shared)))
    for j in members:  # j cannot share more with k and with l than it has, unless k and l overlap
        excess = np.add.outer(shared[j], shared[j]) - shared - shared[j, j]
        if excess.max() > 1e-7 * shared[j, j]:
            members = sorted({j, *map(int, np.unravel_index(excess.argmax(), excess.shape))})
            break
    if not conflict(members):
        return (
            f"c: found no shared shocks that give these values among {', '.join(names)}. The "
            "search is complete only up to 12 linked categories; give the groups with shocks="
        )
    for j in members.copy():
        if conflict(rest := [k for k in members if k != j]):
            members = rest
    return (
        f"c: no shared shocks can give these values among {', '.join(names[j] for j in members)}"
        ". Lower the largest of their c, or raise the smallest"
    )
