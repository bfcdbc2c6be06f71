"""What the user may say about the sizes of losses, and the checks on it."""

import math
from collections.abc import Collection, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..._base.scenario import Scenario
from ..._base.text import figure, listed
from ..._base.validate import Array, positive
from .families import FAMILIES
from .prior import Prior
from .scenarios import describe


@dataclass(frozen=True)
class Assumptions:
    """The arguments of ``fit`` that bear on the severities."""

    family: str | None
    scenarios: Any
    max_loss: Any
    pooling: bool
    prior: Prior | None

    def cap(self, name: str) -> float:
        if isinstance(self.max_loss, Mapping):
            return self.max_loss.get(name, math.inf)
        return self.max_loss or math.inf

    def needs(self, events: pd.DataFrame, threshold: float) -> bool:
        """Whether a scenario or a cap speaks of losses that this threshold would drop."""
        named = {x.category for x in self.scenarios if x.category}
        if isinstance(self.max_loss, Mapping):
            named.update(self.max_loss)
        left = events["category"][events["amount"] >= threshold].unique()
        return not named.issubset(left) or any(x.loss <= threshold for x in self.scenarios)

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

        caps = self.max_loss
        if isinstance(caps, Mapping):
            caps = {
                _category("max_loss", k, names): positive(f"max_loss[{k!r}]", x)
                for k, x in caps.items()
            }
            caps = caps or None
        elif caps is not None:
            caps = positive("max_loss", caps)

        given = () if self.scenarios is None else self.scenarios
        scenarios = []
        for x in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
            if not isinstance(x, Scenario):
                raise ValueError(
                    f"scenarios must be a list of Scenario, as read_scenarios returns, got {x!r}"
                )
            name = x.category and _category(f"the scenario of {describe(x)}", x.category, names)
            scenarios.append(replace(x, category=name))
        return replace(self, scenarios=tuple(scenarios), max_loss=caps, prior=deepcopy(self.prior))

    def checked(self, samples: Mapping[str, Array], threshold: float) -> "Assumptions":
        """The same, and check them against the sorted amounts."""
        result = self.spelled(samples)
        for name, amounts in samples.items():
            if amounts[-1] > result.cap(name):
                raise ValueError(
                    f"max_loss must be at least the largest loss on record, {figure(amounts[-1])} "
                    f"in {name}, got {figure(result.cap(name))}"
                )
        for x in result.scenarios:
            cap = max(map(result.cap, [x.category] if x.category else samples))
            if not threshold < x.loss < cap:
                bound = f"above the threshold of {figure(threshold)}"
                bound = f"below the max_loss of {figure(cap)}" if x.loss >= cap else bound
                raise ValueError(f"a scenario's loss must be {bound}, got {describe(x)}")
        return result


def _category(what: str, name: Any, names: Iterable[str]) -> str:
    known = {x.strip().casefold(): x for x in names}
    if (found := name if name in names else known.get(str(name).strip().casefold())) is None:
        choices = listed([repr(x) for x in names], 12)
        raise ValueError(f"{what} names the category {name!r}, but the fit has only {choices}")
    return found
