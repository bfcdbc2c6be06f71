"""What an expert knows about losses too rare to be on record."""

from dataclasses import dataclass

from .validate import number, positive


@dataclass(frozen=True)
class Scenario:
    """The judgement that a single loss above ``loss`` comes once in ``years``, on average.

    ``Scenario(2e8, 100, "Fraud")`` says that frauds above 200 million come at a rate of one a
    century, and that the right figure very likely lies between 100 and 400 million. It is about
    one event, not a year's total.

    Attributes:
        loss: The amount, in the unit of the loss file's amounts.
        years: The mean time between losses above that amount.
        category: The category concerned, or None for a loss anywhere in the bank.
        factor: How well the amount is known. With 95% confidence, the true amount lies between
            ``loss / factor`` and ``loss * factor``.

    Example:
        >>> op.Scenario(loss=4e7, years=20, category="fraud").factor
        2.0
    """

    loss: float
    years: float
    category: str | None = None
    factor: float = 2

    def __post_init__(self) -> None:
        checked = {
            "loss": positive("a scenario's loss", self.loss),
            "years": positive("a scenario's years", self.years),
            "factor": number(
                "a scenario's factor", self.factor, "a finite number, 1 or above", lambda x: x >= 1
            ),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if not (self.category is None or isinstance(self.category, str) and self.category.strip()):
            raise ValueError(
                "a scenario's category must be a category's name, or None for the whole bank, "
                f"got {self.category!r}"
            )
