"""What was found in a record, as data. ``findings.toml`` has the words, and ``note`` adds them."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

# Effects that cannot be measured are judged on this scale. From NOTABLE on, a warning about the
# whole bank reaches the report's first screen.
SLIGHT = 0.05
NOTABLE = 0.1
SERIOUS = 0.2
SEVERE = 0.5
DECISIVE = 1


@cache
def catalogue() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name("findings.toml").read_text("utf-8"))


class Adjustment(NamedTuple):
    """What the fit did about a finding. The manual says what the size of each kind measures."""

    action: str
    date: Any
    size: float


@dataclass(init=False)
class Finding:
    """One thing that a reader should know.

    Attributes:
        kind: What was found. Programs read this, and never the words.
        case: Which of that kind's wordings applies, or "" for its usual one.
        effect: Roughly how far the matter could move the losses concerned, as a fraction of
            them. It is 0 for a finding that only informs, and 1 where they could halve or double.
        categories: The categories concerned; none for the whole bank.
        facts: The amounts, dates and names that its words need.
    """

    kind: str
    case: str
    effect: float
    categories: tuple[str, ...]
    facts: dict[str, Any]

    def __init__(
        self, name: str, effect: float = 0, categories: Iterable[str] = (), /, **facts: Any
    ) -> None:
        """``name`` is "kind" or "kind: case"."""
        self.kind, _, self.case = name.partition(": ")
        self.effect = float(effect)
        self.categories = tuple(categories)
        self.facts = facts

    @property
    def entry(self) -> dict[str, str]:
        """Its table in the catalogue, with what that takes from its kind."""
        kind = catalogue()[self.kind].get("like", self.kind)
        return catalogue()[kind] | catalogue()[f"{kind}: {self.case}" if self.case else kind]

    @property
    def subject(self) -> str:
        return self.entry["subject"]

    @property
    def adjustment(self) -> Adjustment | None:
        if not (action := self.entry.get("action")):
            return None
        return Adjustment(action.format(**self.facts), self.facts.get("date"), self.facts["size"])


def merged(findings: Iterable[Finding]) -> list[Finding]:
    """Make one finding of those that differ only in their categories."""
    alike: dict[str, Finding] = {}
    for x in findings:
        first = alike.setdefault(repr((x.kind, x.case, x.facts)), x)
        if first is not x:
            first.effect = max(first.effect, x.effect)
            first.categories += x.categories
    return [*alike.values()]
