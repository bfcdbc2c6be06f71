"""What the user may say about the sizes of losses, and the checks on it."""

import math
from collections.abc import Collection, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._base.note import worded
from ..._base.scenario import Scenario
from ..._base.text import figure, listed
from ..._base.validate import Array, non_negative, positive
from .families import FAMILIES, Family
from .prior import ODDS, Prior
from .scenarios import named

FEWEST_IN_TAIL = 5  # losses above a start that the user fixes


@dataclass(frozen=True)
class Assumptions:
    """The arguments of ``fit`` that bear on the severities."""

    family: str | None
    scenarios: Any
    max_loss: Any
    pooling: bool
    prior: Prior | None
    tail_from: Any = None

    def start(self, name: str, amounts: Array, threshold: float) -> float | None:
        """Where a category's tail must start, or None if that is to be weighed."""
        asked = self.tail_from.get(name) if isinstance(self.tail_from, Mapping) else self.tail_from
        if asked is not None and asked <= threshold:
            return threshold
        if asked is not None and np.sum(amounts > asked) >= FEWEST_IN_TAIL:
            return asked
        return None if self.family in (None, "spliced") else threshold

    def odds(self, lowest: float) -> dict[type[Family], float]:
        """The families that are weighed, given the lowest start, and the prior odds of each."""
        if self.family and (lowest or self.family != "pareto"):
            return {FAMILIES[self.family]: 1}
        odds = dict(self.prior.families) if self.prior else dict.fromkeys(ODDS, 1.0)
        odds["gpd"] = odds.get("gpd", 0) + odds.pop("spliced", 0)
        return {family: odds[name] for name, family in FAMILIES.items() if odds.get(name)}

    def cap(self, name: str) -> float:
        if isinstance(self.max_loss, Mapping):
            return self.max_loss.get(name, math.inf)
        return self.max_loss or math.inf

    def needs(self, events: pd.DataFrame, threshold: float) -> bool:
        """Whether a scenario or a cap speaks of losses that this threshold would drop."""
        spoken_of = {x.category for x in self.scenarios if x.category}
        for amounts in (self.max_loss, self.tail_from):
            spoken_of.update(amounts if isinstance(amounts, Mapping) else ())
        left = events["category"][events["amount"] >= threshold].unique()
        return not spoken_of.issubset(left) or any(x.loss <= threshold for x in self.scenarios)

    def spelled(self, names: Collection[str]) -> "Assumptions":
        """Check each by itself, and spell the categories as the losses do."""
        if self.family is not None and not (
            isinstance(self.family, str) and self.family in FAMILIES
        ):
            allowed = ", ".join(map(repr, FAMILIES))
            raise ValueError(f"family must be None or one of {allowed}, got {self.family!r}")
        if self.pooling not in (True, False):
            raise ValueError(f"pooling must be True or False, got {self.pooling!r}")
        if not isinstance(self.prior, Prior | None):
            raise ValueError(f"prior must be a Prior, or None for a flat one, got {self.prior!r}")

        caps = _by_category("max_loss", self.max_loss, names, positive)
        starts = _by_category("tail_from", self.tail_from, names, non_negative)

        given = () if self.scenarios is None else self.scenarios
        scenarios = []
        for x in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
            if not isinstance(x, Scenario):
                raise ValueError(
                    f"scenarios must be a list of Scenario, as read_scenarios returns, got {x!r}"
                )
            what = f"the scenario of {worded(named(x))}"
            name = x.category and _category(what, x.category, names)
            scenarios.append(replace(x, category=name))
        prior = deepcopy(self.prior)
        return Assumptions(self.family, tuple(scenarios), caps, self.pooling, prior, starts)

    def checked(self, samples: Mapping[str, Array], threshold: float) -> "Assumptions":
        """The same, and check them against the sorted amounts."""
        result = self.spelled(samples)
        for name, amounts in samples.items():
            if amounts[-1] > result.cap(name):
                raise ValueError(
                    f"max_loss must be at least the largest loss on record, {figure(amounts[-1])} "
                    f"in {name}, got {figure(result.cap(name))}"
                )
        result._check_starts(samples, threshold)
        for x in result.scenarios:
            cap = max(map(result.cap, [x.category] if x.category else samples))
            if not threshold < x.loss < cap:
                bound = f"above the threshold of {figure(threshold)}"
                bound = f"below the max_loss of {figure(cap)}" if x.loss >= cap else bound
                raise ValueError(f"a scenario's loss must be {bound}, got {worded(named(x))}")
        return result

    def _check_starts(self, samples: Mapping[str, Array], threshold: float) -> None:
        """One amount for all must suit some category. The others' starts are weighed as usual."""
        starts = self.tail_from if isinstance(self.tail_from, Mapping) else {None: self.tail_from}
        for name, start in starts.items():
            if start is None or start <= threshold:
                continue
            most = max(np.sum(x > start) for key, x in samples.items() if name in (None, key))
            if most < FEWEST_IN_TAIL:
                raise ValueError(
                    f"tail_from must leave {FEWEST_IN_TAIL} losses or more above it in "
                    f"{name or 'some category'}, got {figure(start)}, which leaves {most}"
                )


def _by_category(what: str, given: Any, names: Iterable[str], check: Any) -> Any:
    """Check an amount, or a mapping of amounts by category."""
    if isinstance(given, Mapping):
        amounts = {_category(what, k, names): check(f"{what}[{k!r}]", x) for k, x in given.items()}
        return amounts or None
    return None if given is None else check(what, given)


def _category(what: str, name: Any, names: Iterable[str]) -> str:
    known = {x.strip().casefold(): x for x in names}
    if (found := name if name in names else known.get(str(name).strip().casefold())) is None:
        choices = listed([repr(x) for x in names], 12)
        raise ValueError(f"{what} names the category {name!r}, but the fit has only {choices}")
    return found
