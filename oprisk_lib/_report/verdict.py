"""The verdict that the findings add up to, and what to do next."""

import math

from .._base.finding import Finding
from .._base.note import say
from .._base.text import figure, listed, rough
from .advice import Trial, spread
from .findings import CAUTION, FAILS, SOUND, TWICE, UNTESTED, decisive_assumptions, findings, found
from .study import Study

MOST_STEPS = 3  # beside those that narrow the interval; the findings have the rest
_MORE = "Get more losses, from a longer time or a lower threshold, or merge thin categories."
NARROWER = 0.8  # of the interval's span: a trial that leaves more may be the draws' own noise


def overall(study: Study) -> tuple[str, str]:
    """A status, and the sentence that leads the report."""
    answers = findings(study)
    if reasons := [x.reason for x in answers if x.status == FAILS]:
        reasons = decisive_assumptions(study) + reasons
        return FAILS, f"Do not set capital by this figure yet: {'; '.join(reasons)}."
    reasons = [x.reason for x in answers if x.status == CAUTION]
    if any(x.status == UNTESTED for x in answers):
        reasons.append("the data are too few to test the whole model")
    if reasons:
        return CAUTION, f"Use this figure with care: {'; '.join(reasons)}."
    return SOUND, "This figure can be used, with its interval: the model passes its tests."


def decisive_adjustments(study: Study) -> list[str]:
    """A sentence for each of the fit's own changes that doubles or halves the figure."""
    sentences = []
    var = study.total["var"]
    for row, size in zip(study.adjustments.itertuples(), study.adjustment_sizes, strict=True):
        if row.var_without >= TWICE * var > 0 or var >= TWICE * row.var_without > 0:
            named = row.categories and len(study.ranked) > 1
            where = f" in {listed(row.categories, 3)}" if named else ""
            confirm = " If it is right, give it as --threshold." if row.kind == "threshold" else ""
            without = study.money(row.var_without)
            option = f'--ignore "{row.kind}"'
            alike = sum(study.adjustments["kind"] == row.kind)
            option += f" refuses this and {alike - 1} more" if alike > 1 else ""
            sentences.append(
                f"The fit {row.action}{where}: {size}. Without that "
                f"({option}), the figure would be {without}.{confirm}"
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
    """What answers each of the verdict's reasons, in their order, and what would narrow it most."""
    answers = findings(study)
    narrowing = _narrowing(study)
    if found(study, "totals"):  # no other input could help
        return [answers[0].remedy]
    failures, cautions = ([x for x in answers if x.status == y] for y in (FAILS, CAUTION))
    steps = []
    for answer in failures + cautions:
        if not answer.remedy:
            steps += narrowing or [_MORE]
        elif failures and answer in cautions:  # the verdict does not give its reason
            steps.append(f"Also, {answer.reason.partition(';')[0]}. {answer.remedy}")
        else:
            steps.append(answer.remedy)
    if not failures and any(x.status == UNTESTED for x in answers):
        steps.append(_MORE)
    others = [x for x in dict.fromkeys(steps) if x not in narrowing][MOST_STEPS:]
    steps = [x for x in dict.fromkeys(steps + narrowing) if x not in others]
    return steps or [
        "The interval is narrow, so no further input is needed to pin the figure down."
    ]


def _narrowing(study: Study) -> list[str]:
    steps = [say(Finding("infinite moment"), "remedy")] if math.isinf(study.total["es"]) else []
    return steps + [on_trials(study)] if study.trials else steps


def on_trials(study: Study) -> str:
    if not (trial := best(study)):
        return "No further scenario or cap that was tried narrows the interval much."
    flag = "--scenarios" if trial.scenario else "--max-loss"
    before = spread(study.total)
    start = f" from a factor of {rough(before)}" if before < math.inf else ""
    return (
        f"The input that would narrow the answer most is {describe(study, trial)} ({flag}). "
        f"In a trial it cut the interval{start} to {rough(trial.spread)}."
    )
