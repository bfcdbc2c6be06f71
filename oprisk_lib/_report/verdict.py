"""The verdict that the findings add up to, and what to do next."""

import math

from .._base.text import figure, listed
from .advice import Trial, spread
from .findings import CAUTION, FAILS, LARGE, SOUND, UNTESTED, findings, found, is_capped, pressing
from .study import Study
from .wording import rough

TWICE = 2
NARROWER = 0.8  # of the interval's span: a trial that leaves more may be the draws' own noise


def overall(study: Study) -> tuple[str, str]:
    """A status, and the sentence that leads the report."""
    answers = findings(study)
    if reasons := [x.reason for x in answers if x.status == FAILS]:
        return FAILS, f"Do not set capital by this figure yet: {'; '.join(reasons)}."
    reasons = [x.reason for x in answers if x.status == CAUTION]
    if any(x.status == UNTESTED for x in answers):
        reasons.append("the data are too few to test the whole model")
    if not reasons and (pressing(study)["effect"] > 2 * LARGE).any():
        reasons.append("a warning could move it by over a fifth")
    if reasons:
        return CAUTION, f"Use this figure with care: {'; '.join(reasons)}."
    return SOUND, "This figure can be used, with its interval: the model passes its tests."


def decisive_adjustments(study: Study) -> list[str]:
    """A sentence for each of the fit's own changes that doubles or halves the figure."""
    sentences, var = [], study.total["var"]
    for row in study.adjustments.itertuples():
        if row.var_without >= TWICE * var > 0 or var >= TWICE * row.var_without > 0:
            where = f" in {listed(row.categories, 3)}" if row.categories else ""
            sentences.append(
                f"The fit {row.action}{where if len(study.ranked) > 1 else ''}. Without that the "
                f'figure would be {study.money(row.var_without)} (--ignore "{row.kind}").'
            )
    return sentences


def describe(study: Study, trial: Trial) -> str:
    if not (x := trial.scenario):
        return "the largest possible single loss"
    where = f"for {x.category}" if x.category else "for all categories together"
    where = f" {where}" if len(study.ranked) > 1 else ""
    return f"a 1-in-{figure(x.years)}-year scenario{where}"


def best(study: Study) -> Trial | None:
    """The trial that narrows the interval most, if any does."""
    return next((x for x in study.trials if x.spread < NARROWER * spread(study.total)), None)


def next_steps(study: Study) -> list[str]:
    """What to mend, and last, the input that would narrow the answer most."""
    steps = [*dict.fromkeys(x.remedy for x in findings(study) if x.remedy)]
    if found(study, "totals"):  # no other input could help
        return steps[:1]
    if math.isinf(study.total["es"]):
        steps.append("Give the largest possible single loss (--max-loss), for a finite shortfall.")
    if is_capped(study):
        steps.append("Have the cap reviewed: it lowers the figure, and narrows its interval.")
    if trial := best(study):
        flag, before = "--scenarios" if trial.scenario else "--max-loss", spread(study.total)
        start = f" from a factor of {rough(before)}" if before < math.inf else ""
        steps.append(
            f"The input that would narrow the answer most is {describe(study, trial)} ({flag}). "
            f"In a trial it cut the interval{start} to {rough(trial.spread)}."
        )
    elif study.trials:
        steps.append("No further scenario or cap that was tried narrows the interval much.")
    elif not steps and len(pressing(study)):
        steps.append("Settle the report's first warnings. The interval itself is narrow.")
    elif not steps:
        steps.append(
            "The interval is narrow, so no further input is needed to pin the figure down."
        )
    return steps
