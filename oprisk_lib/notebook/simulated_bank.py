"""Two imaginary banks whose true models are known, and the loss files made from them.

``TAME`` has light tails and a long record, so that a fit can find its model again. ``REALISTIC``
has what makes real registers hard. ``python -m oprisk_lib.notebook.simulated_bank`` writes both
files again. ``like_orx`` makes the bank of chapter 6, for the chapters after it.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import orx
from .._base.assets import DATA
from .._model import Category, Model, Poisson, ShotNoise, Swing
from .._simulation import simulate_events
from ..severity import Severity, gpd, lognormal, truncated, weibull

__all__ = ["REALISTIC", "TAME", "like_orx"]

TITLE = "Simulated losses of an imaginary bank: not real data"
END = pd.Timestamp("2024-12-31")


def like_orx(
    sigma: float, clustering: float = 1, swing: Swing | None = None, banks: int = 1
) -> Model:
    """Chapter 5's perfect fit with a memory of a year, and lognormal sizes with this ``sigma``.

    More ``clustering`` makes shocks rarer and larger. Several ``banks`` give the average of so many
    that share their shocks.
    """
    summary = orx.summary()
    w = (summary["variance"] / summary["mean"] ** 2).mean()
    gamma = np.exp(-1) / (clustering * w)
    categories = {}
    for name, row in summary.iterrows():
        sizes = lognormal(np.log(row["severity"] / banks) - sigma**2 / 2, sigma)
        categories[str(name)] = Category(ShotNoise(banks * row["mean"] / gamma, 1, gamma), sizes)
    return Model(categories, c=1, swing=swing)


class Bank(NamedTuple):
    """A true ``model``, and the ``file`` that holds its losses over the ``years`` up to 2024."""

    model: Model
    years: int
    file: Path
    header: tuple[str, str, str] = ("date", "category", "amount")

    @property
    def start(self) -> pd.Timestamp:
        return pd.Timestamp(END.year + 1 - self.years, 1, 1)

    def events(self, rng: Any = 0) -> pd.DataFrame:
        """Simulate a history, with dates to the day and amounts rounded up to the cent."""
        drawn = simulate_events(self.model, self.years, rng)
        days = pd.date_range(self.start, END)
        return pd.DataFrame(
            {
                "date": days[(drawn["time"].to_numpy() / self.years * len(days)).astype(int)],
                "category": drawn["category"],
                "amount": np.ceil(100 * drawn["amount"]) / 100,
            }
        )

    def write(self, path: Path) -> None:
        table = self.events().to_csv(
            header=list(self.header), index=False, float_format="%.2f", lineterminator="\n"
        )
        path.write_text(f"{TITLE}\n{table}", encoding="utf-8", newline="\n")


# Each memory is about a fortnight, so weekly counts resolve it and twenty years hold hundreds of
# them. Clusters of four or five losses then stand well clear of Poisson noise.
MODEL = Model(
    {
        "Client claims": Category(Poisson(20), gpd(k=0.25, sigma=60_000)),
        "Employment practices": Category(Poisson(30), lognormal(9.5, 1)),
        "External fraud": Category(ShotNoise(a=100, tau=0.05, gamma=20), lognormal(9, 1.3)),
        "Processing errors": Category(ShotNoise(a=125, tau=0.032, gamma=25), weibull(15e3, 0.7)),
    },
    c=0.6,
)
TAME = Bank(MODEL, 20, DATA / "simulated_bank.csv")
START = TAME.start
events = TAME.events

# Basel's seven event types, with 184 losses a year of 20,000 or more. Frauds from outside and
# errors of execution are the most frequent and share shocks; claims by clients are the largest.
_TYPES: dict[str, tuple[Poisson | ShotNoise, Severity]] = {
    "Internal fraud": (Poisson(4), gpd(k=0.7, sigma=70_000)),
    "External fraud": (ShotNoise(a=15, tau=0.2, gamma=25), lognormal(9.5, 1.5)),
    "Employment practices": (Poisson(15), lognormal(10, 1.4)),
    "Clients and products": (ShotNoise(a=4, tau=0.5, gamma=12), gpd(k=0.75, sigma=55_000)),
    "Physical damage": (Poisson(2), lognormal(9.5, 1.9)),
    "System failures": (Poisson(4), lognormal(10, 1.9)),
    "Execution errors": (ShotNoise(a=30, tau=0.1, gamma=20), lognormal(9.8, 1.8)),
}
REALISTIC = Bank(
    Model(
        {name: Category(when, truncated(size, 20_000)) for name, (when, size) in _TYPES.items()},
        shocks={("External fraud", "Execution errors"): 14},
    ),
    10,
    DATA / "imaginary_bank.csv",
    ("Date", "Event type", "Gross loss (EUR)"),
)

if __name__ == "__main__":
    for bank in (TAME, REALISTIC):
        bank.write(bank.file)
