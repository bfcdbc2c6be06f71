"""Forecast a period's total amount from the losses before it."""

import numpy as np

from ..._base.validate import Array
from ..._capital import batch
from ..counts import FrequencyFit
from ..dependence import Sharing, Swings
from ..level import Movement
from ..record import Policy
from ..series import ENDS
from ..severity import Assumptions, draw_banks
from .stages import evidence

LAWS = 200  # draws of the law of sizes
TOTALS = 10  # simulated for each
STEP = 0.25  # between the hazards at which a law is read


def forecast_amount(
    past: FrequencyFit,
    policy: Policy,
    given: Assumptions,
    mean: float,
    variance: float,
    window: float,
    floor: float,
) -> Array:
    """The median and the 95% band of the total of the losses above ``floor``.

    The count is negative binomial, with this mean and variance, and is shared among the categories
    by their rates. Sizes are fitted as ``fit`` fits them, but with no scenario, and any swing is
    taken to move all categories.
    """
    movement = Movement(past.record)
    swings = Swings(movement, Sharing(movement.scores.informative), policy)
    rng = np.random.default_rng(len(past.reported))
    laws = draw_banks(evidence(past, movement, swings, policy), given, LAWS, rng)
    hazards, chances = batch.nodes(mean, ENDS[1], STEP)
    amounts = np.exp(laws.log_quantiles(hazards)).reshape(LAWS, -1)
    chances = np.outer(past.rates, chances).ravel() * (amounts >= floor) + 1e-300

    def gamma(variance: Array | float) -> Array:
        v = np.maximum(variance, 1e-12)
        return rng.gamma(1 / v, v, (TOTALS, LAWS))[..., None]

    busy = mean * gamma((variance - mean) / mean**2)
    counts = rng.poisson(busy * chances / chances.sum(axis=1, keepdims=True))
    drawn = swings.draws(LAWS, rng)
    shares = drawn.members @ [*movement.scores.money.values()]
    levels = gamma(drawn.over(window) @ shares**2)
    caps = np.repeat([given.cap(name) for name in past.categories], len(hazards))
    totals = np.sum(counts * np.minimum(levels * amounts, caps), axis=2)
    return np.quantile(totals, [0.5, *ENDS])
