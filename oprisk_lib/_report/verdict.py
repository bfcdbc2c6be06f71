"""What the numbers mean: a finding for each question, the verdict, and what to do next."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._base.text import figure, listed
from .advice import Trial, spread
from .study import Study
from .wording import count, percent, rough

SOUND, CAUTION, FAILS, UNTESTED = "Sound", "Caution", "Fails", "Not tested"
WIDE, TOO_WIDE = 4, 16  # between the ends of the interval: a factor of 2, and of 4, either way
LARGE = 0.1  # a category's part in the figure, or a warning's effect on it
THIN = 50  # losses
_UNSEEN = {  # words of the fit's warnings on time that was not observed, and their clauses
    "late reporting": "recent losses seem to be reported late",
    "is a gap": "the record has a gap",
}
_INCOMPLETE = {  # kinds of warning, and their clauses
    "thin start": "the record is thin at its start",
    "threshold change": "the collection threshold changed",
}
_MOVING = {  # kinds of warning on sizes: what each says, and its clause if it calls for care
    "size change": ("They drift or jump.", "the sizes of losses have changed"),
    "own swing": ("The model leaves out a swing.", "it leaves out a swing in sizes"),
    "swing": ("They swing, and the model has that swing.", ""),
}


class Finding(NamedTuple):
    question: str
    status: str
    text: str
    reason: str = ""  # a clause for the verdict
    remedy: str = ""  # what would mend a failure


def _in(study: Study, names: list[str]) -> str:
    return f" in {listed(names, 4)}" if len(study.ranked) > 1 else ""


def _large(study: Study, names: list[str]) -> bool:
    return bool(study.parts.reindex(names).sum() >= LARGE)


def _assumes(study: Study) -> bool:
    return bool(study.without.keys() & {"scenarios", "cap"})


def _capped(study: Study) -> bool:
    """Whether a cap takes a fifth or more off the figure."""
    return bool(study.total["var"] < 0.8 * study.without.get("cap", 0))


def skipped_share(study: Study) -> float:
    """The part of the file's money that skipped rows held. Reversals offset their own kind only."""
    rows = study.losses.skipped
    lost = rows["amount"].groupby([x.partition(":")[0] for x in rows["reason"]]).sum().clip(0).sum()
    return lost / (lost + study.losses.events["amount"].sum())


def pressing(study: Study) -> pd.DataFrame:
    """The warnings that could move the figure by a tenth. A cap is reported beside the figure."""
    table = study.warnings
    on_cap = table["subject"].eq("assumptions") & table["warning"].str.contains(
        "no loss can exceed"
    )
    return table[(table["effect"] >= LARGE - 1e-9) & ~on_cap]


def _record(study: Study) -> Finding:
    question, share = "Is the record whole?", skipped_share(study)
    text = f"Skipped rows hold {percent(share)} of the money in the file."
    reason = f"skipped rows hold {percent(share)} of the money"
    if share >= 0.2:
        remedy = "Mend the rows that skipped.csv lists, and run the report again."
        return Finding(question, FAILS, f"No. {text}", reason, remedy)
    text, table = text if share else "No skipped row is known to hold a loss.", pressing(study)
    reasons = [reason] * int(share >= 0.02)
    reasons += [
        said for words, said in _UNSEEN.items() if table["warning"].str.contains(words).any()
    ]
    reasons += [said for kind, said in _INCOMPLETE.items() if table["kind"].eq(kind).any()]
    if reasons or table["subject"].eq("data").any():
        reason = "; ".join(reasons) or "a warning on the data could move it"
        return Finding(question, CAUTION, f"Perhaps not: see the warnings. {text}", reason)
    return Finding(question, SOUND, text)


def _precision(study: Study) -> Finding:
    ratio, sizes = spread(study.total), study.fit.severity.loc[study.ranked]
    no_mean, thin = [*sizes.index[np.isinf(sizes["mean"])]], [*sizes.index[sizes["events"] < THIN]]
    width = f"spans a factor of {rough(ratio)}" if ratio < math.inf else "reaches 0"
    text, reasons = f" The 95% interval {width}.", [f"its interval {width}"] * int(ratio > WIDE)
    if study.without["extrapolation"] < study.total["var"] / 2:
        text += " Most of the figure comes from single losses larger than any on record."
    if study.parts[thin].sum() > 0.5:
        text += f" There are fewer than {THIN} losses to go on{_in(study, thin)}."
        reasons = reasons or ["it rests on few losses"]
    if no_mean:
        text += f" The mean loss is infinite{_in(study, no_mean)}, so there is no shortfall."
        reasons.append("the model's mean loss is infinite")
    fails = no_mean or ratio > TOO_WIDE
    status, answer = (
        (FAILS, "No.") if fails else (CAUTION, "Roughly.") if reasons else (SOUND, "Yes.")
    )
    question = f"Do the data{' and your assumptions' * _assumes(study)} fix the capital?"
    return Finding(question, status, answer + text, ", and ".join(reasons))


def _assumptions(study: Study) -> Finding:
    question, table = "Do your assumptions stand?", pressing(study)
    if (table["subject"].eq("assumptions") & table["warning"].str.contains("conflict")).any():
        remedy = "Revise the scenario that the warning names, and check its unit."
        return Finding(
            question, FAILS, "No: see the warnings.", "a scenario is in conflict", remedy
        )
    if _capped(study):
        free = study.money(study.without["cap"])
        text = f"Only you can say. Without your cap the figure would be {free}."
        return Finding(question, CAUTION, text, "it is only as good as your cap")
    if table["subject"].eq("assumptions").any():
        return Finding(question, CAUTION, "See the warnings.", "it leans on your assumptions")
    return Finding(question, SOUND, "Nothing in the record speaks against them.")


def _sizes(study: Study) -> Finding:
    question, verdicts = "Do the severity laws fit?", study.fit.severity["verdict"][study.ranked]
    if (verdicts == "not tested").all():
        return Finding(question, UNTESTED, "There are too few different amounts to tell.")
    found = {x: [*verdicts.index[verdicts == x]] for x in ("poor", "doubtful", "not tested")}
    parts = [f"{kind}{_in(study, names)}" for kind, names in found.items() if names]
    rest = ", and adequate elsewhere" if (verdicts == "adequate").any() else ""
    text = f"The fit is {'; '.join(parts)}{rest}." if parts else "Yes."

    # With thousands of losses the test rejects a law that is out by a hair, so size counts too.
    samples, far = study.fit.samples, []
    for name in found["poor"]:
        x = samples[name]
        cdf = study.fit.model.categories[name].severity.cdf(x)
        seen = (x.searchsorted(x) + x.searchsorted(x, "right")) / (2 * len(x))
        far += [name] * int(np.abs(cdf - seen).max() > 0.1)
    reason = "the model does not fit the sizes of the losses"
    if _large(study, far):
        remedy = "Raise --threshold above the losses that fit badly, or split their category."
        return Finding(question, FAILS, text, reason, remedy)
    if _large(study, found["poor"]):
        return Finding(question, CAUTION, text, f"{reason} closely")
    return Finding(
        question,
        SOUND,
        text + " That is too little to count against the figure." * bool(found["poor"]),
    )


def _steadiness(study: Study) -> Finding:
    question, found = "Were the sizes steady?", study.warnings["kind"]
    if len(study.checks["size_by_year"]) < 2:
        return Finding(
            question, UNTESTED, "There are too few different amounts, or years, to tell."
        )
    if not (kinds := [kind for kind in _MOVING if found.eq(kind).any()]):
        return Finding(question, SOUND, "Yes. No drift, step or swing is shown.")
    text = f"No. {' '.join(_MOVING[kind][0] for kind in kinds)} See the warnings."
    large = pressing(study)["kind"]
    reasons = [_MOVING[kind][1] for kind in kinds if _MOVING[kind][1] and large.eq(kind).any()]
    if reasons:
        return Finding(question, CAUTION, text, "; ".join(reasons))
    return Finding(question, SOUND, text)


def _on_counts(study: Study, question: str, text: str, reason: str) -> Finding:
    """Too many losses fail the model only where their number, and not one giant, sets capital."""
    if study.law.value_at_risk(0.5) < LARGE * study.total["var"]:
        text += " This matters little here, as one very large loss sets the figure."
        return Finding(question, CAUTION, text, reason)
    remedy = (
        "If the business or its reporting changed, give --start after the change, or --exposure. "
        "If one event fills several rows, give --event."
    )
    return Finding(question, FAILS, text, reason, remedy)


def _timing(study: Study) -> Finding:
    question, frequency = "Does the timing fit?", study.fit.frequency
    table, pairs = study.checks["variance_by_window"], study.checks["correlation_by_window"]
    if table.empty or frequency["p_value"].isna().all():
        return Finding(question, UNTESTED, "There are too few events, or too short a history.")
    missed = table[~table["fits"]].drop_duplicates("category")
    more, less = ([*missed["category"][missed["departure"] == x]] for x in ("above", "below"))
    apart = pairs[~pairs["fits"]].drop_duplicates(["first", "second"])
    doubts = {
        "Counts vary more than the model allows{}, so capital may be too low.": more,
        "Counts are more regular than the model{}, which errs towards caution.": less,
        "The fit did not converge{}.": [*frequency.index[~frequency["converged"]]],
        "Losses stopped long before the end{}.": [*frequency.index[frequency["ceased"]]],
    }
    parts = [text.format(_in(study, names)) for text, names in doubts.items() if names]
    if names := [f"{x.first} with {x.second}" for x in apart.itertuples()]:
        parts.append(f"The model misses the correlation of {listed(names, 4)}.")
    if study.losses.resolution == "year":
        parts.append("Dates give only the year, which makes the test weak.")
    understated = [*more, *apart[apart["departure"] == "above"][["first", "second"]].stack()]
    if _large(study, understated) or {*more} - {*study.ranked}:  # the latter is the total
        return _on_counts(study, question, " ".join(parts), "the model does not fit the timing")
    if parts:
        return Finding(question, CAUTION, " ".join(parts), "the model may miss the timing")
    return Finding(question, SOUND, "Yes. No variance or correlation of counts is rejected.")


def _forecasts(study: Study) -> Finding:
    question, table = "Would it have forecast the past?", study.checks["backtest"]
    if table["poisson_mean"].sum() < 30:
        return Finding(question, UNTESTED, "The history is too short or thin for a backtest.")
    n, seen = len(table), table["observed"]
    above, below = int((seen > table["high"]).sum()), int((seen < table["low"]).sum())
    gain = (table["log_score"] - table["poisson_log_score"]).sum()
    rank = "about as well as" if abs(gain) <= 3 else "better than" if gain > 0 else "worse than"
    text = (
        f"Of {n} periods, {above} had more losses than the 95% band allows and {below} had fewer. "
        f"The model forecast them {rank} plain Poisson."
    )
    over = int((table["amount"] > table["amount_high"]).sum())
    under = int((table["amount"] < table["amount_low"]).sum())
    text += f" The total amount lay above its band in {over}, and below it in {under}."
    if _chance(above, n, 0.025) < 0.025:
        return _on_counts(study, question, text, "it would have forecast too few losses")
    if _chance(over, n, 0.025) < 0.025:
        return Finding(question, CAUTION, text, "it would have forecast too small a total")
    if _chance(max(above + below, over + under), n, 0.05) < 0.05 or gain < -3:
        return Finding(question, CAUTION, text, "it would have forecast the past poorly")
    return Finding(question, SOUND, text)


def _chance(least: int, n: int, p: float) -> float:
    """Of so many hits, or more, in n tries."""
    return special.bdtrc(least - 1, n, p) if least else 1.0


def _worst(study: Study) -> Finding:
    question, record = f"Does it cover the {study.period}s on record?", study.record
    if record.empty:
        return Finding(question, UNTESTED, f"The dates give no whole {study.period}.")
    n, above = len(record), int((record > study.total["var"]).sum())
    text = f"The value at risk was exceeded in {above:,} of {n:,}."
    worst = 1 - study.law.cdf(0.99 * record.max()) ** n if record.any() else 1
    chance = min(worst, _chance(above, n, 1 - study.level))
    if chance >= 0.05 or (chance >= 0.01 and not above):
        return Finding(question, SOUND, f"Yes. {text}")
    reason = f"the record has already exceeded it in {above:,} of {count(n, study.period)}"
    if chance >= 0.01 or not above:
        text += " The model finds so bad a record unlikely."
        reason = reason if above else f"the worst {study.period} comes too close to it"
        return Finding(question, CAUTION, text, reason)
    remedy = (
        "Find out why the record is worse than the model. If recent losses are still to be "
        "reported, give an earlier --end; if the business has changed, a later --start; if a few "
        "large losses are the cause, a scenario that allows for them."
    )
    text = f"No. {text} The model gives such a record less than a 1% chance."
    return Finding(question, FAILS, text, reason, remedy)


def findings(study: Study) -> list[Finding]:
    asked = [_record, _precision, _worst, _sizes, _steadiness, _timing, _forecasts]
    return [x(study) for x in asked + [_assumptions] * _assumes(study)]


def overall(study: Study) -> tuple[str, str]:
    """A status, and the sentence that leads the report."""
    found = findings(study)
    if reasons := [x.reason for x in found if x.status == FAILS]:
        return FAILS, f"Do not set capital by this figure yet: {'; '.join(reasons)}."
    reasons = [x.reason for x in found if x.status == CAUTION]
    if any(x.status == UNTESTED for x in found):
        reasons.append("the data are too few to test the whole model")
    if not reasons and (pressing(study)["effect"] > 2 * LARGE).any():
        reasons.append("a warning could move it by over a fifth")
    if reasons:
        return CAUTION, f"Use this figure with care: {'; '.join(reasons)}."
    return SOUND, "This figure can be used, with its interval: the model passes its tests."


def describe(study: Study, trial: Trial) -> str:
    if not (x := trial.scenario):
        return f"a cap on single losses, at {study.money(trial.cap or 0, 2)}"
    where = f"for {x.category}" if x.category else "for all categories together"
    where = f" {where}" if len(study.ranked) > 1 else ""
    return f"a 1-in-{figure(x.years)}-year scenario{where}"


def best(study: Study) -> Trial | None:
    """The trial that narrows the interval most, if by more than the draws' own noise."""
    return next((x for x in study.trials if x.spread < 0.8 * spread(study.total)), None)


def next_steps(study: Study) -> list[str]:
    """What to mend, and last, the input that would narrow the answer most."""
    steps = [*dict.fromkeys(x.remedy for x in findings(study) if x.remedy)]
    if math.isinf(study.total["es"]):
        steps.append("Give the largest possible single loss (--max-loss), for a finite shortfall.")
    if _capped(study):
        steps.append("Have the cap reviewed: it lowers the figure, and narrows its interval.")
    if trial := best(study):
        flag, before = "--scenarios" if trial.scenario else "--max-loss", spread(study.total)
        start = f" from a factor of {rough(before)}" * int(before < math.inf)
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
