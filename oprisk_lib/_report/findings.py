"""An answer to each question about the fit. They read numbers and kinds of warning, never words.

Several tests are made, so each is strict: together they should fail about 1 true model in 100, and
caution at most 1 in 5. The verdict study measures that, and how many real faults they catch.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._base.finding import Finding
from .._base.note import Note, say
from .._base.text import count, listed, percent, rough
from .._fitting import THIN
from .advice import spread
from .study import Study

SOUND = "Sound"
CAUTION = "Caution"
FAILS = "Fails"
UNTESTED = "Not tested"
# The chances at which a test cautions, and fails.
UNLIKELY = 0.02
REFUTED = 0.003
RUN = 0.001  # the same for a backtest, whose misses come in runs and so count for less
# Between the ends of the interval: a factor of 2, and of 4, either way.
WIDE = 4
TOO_WIDE = 16
LARGE = 0.1  # a category's part in the figure, or a warning's effect on it
GROSS = 0.5  # the effect at which a misfit of the sizes fails
# The shares in skipped rows that caution, and fail.
SOME_MONEY = 0.02
MUCH_MONEY = 0.2
MOST = 0.5  # of the figure
HAIR = 0.99  # of the worst total, since that itself may lie on an atom of the law
CAPPED = 0.8  # a cap that leaves less of the figure is what sets it
FEWEST_FORECAST = 30  # losses, for a backtest to say anything
NEAR = 0.45  # of the horizon: a misfit over shorter windows does not bear on its capital
LEAD = 3  # in total log score: odds of 20 to 1
TWICE = 2  # the factor by which an assumption or an adjustment must move the figure, to lead
# Times the record's average: expected losses that caution, and fail.
ABOVE = 2
FAR_ABOVE = 4
STRONG = 0.2  # the effect at which a warning alone brings a caution
ALL_KNOWN = 1  # rows of unknown money that fail, as a multiple of the losses

_INCOMPLETE = ("late reporting", "gap", "silent end", "thin start")  # with all those on the data
_MOVING = ("size change", "swing", "own swing")
_MISFITS = {  # kinds of warning on a law, and what each says
    "limit": "The amounts seem to be cut at a limit{}.",
    "tail too heavy": "The law expects many losses above the largest on record{}.",
    "poor fit": "The fit is poor{}.",
    "tail too light": "The largest loss is too large for the law{}.",
}
_CHANGED = (
    "If the business or its reporting changed, give --start after the change, or --exposure. "
    "If one event fills several rows, give --event."
)


class Answer(NamedTuple):
    question: str
    status: str
    text: str
    reason: str = ""  # a clause for the verdict
    remedy: str = ""  # what answers it; the precision's comes from the trials


class Concern(NamedTuple):
    reason: str
    remedy: str


def concern(found: Finding) -> Concern:
    return Concern(say(found, "reason"), say(found, "remedy"))


def usual(kind: str) -> Concern:
    return concern(Finding(kind))


def findings(study: Study) -> list[Answer]:
    """The data come first, since a fault in them may be the cause of all the rest.

    Only an assumption that doubles or halves the figure comes before them.
    """
    answers = [
        _record(study),
        _steadiness(study),
        _heeding(study, "sizes", _sizes(study)),
        _expected_loss(study),
        _heeding(study, "timing", _timing(study)),
        _worst(study),
        _forecasts(study),
    ]
    if _assumes(study) or any(x.subject == "assumptions" for x in _pressing(study)):
        answers.insert(0 if decisive_assumptions(study) else len(answers), _assumptions(study))
    return [*answers, _precision(study, rejected=any(x.status == FAILS for x in answers))]


def _pressing(study: Study) -> list[Note]:
    """The warnings that could move the figure by a tenth. A cap is reported beside the figure."""
    return [x for x in study.notes if study.effect(x) >= LARGE - 1e-9 and x.kind != "cap"]


def pressing(study: Study) -> pd.DataFrame:
    """Their rows in the table."""
    large = _pressing(study)
    return study.warnings.loc[[x in large for x in study.notes]]


def _heeding(study: Study, subject: str, answer: Answer) -> Answer:
    """A test that passes does not outweigh a strong warning that no other question takes up."""
    elsewhere = *_INCOMPLETE, *_MOVING, "infinite moment", "unseen losses", "few losses"
    notes = [x for x in _pressing(study) if x.subject == subject and x.kind not in elsewhere]
    if answer.status != SOUND or not notes or study.effect(notes[0]) <= STRONG:
        return answer
    reason, remedy = concern(notes[0].finding)
    text = f"It passes the tests, but {reason}: see the warnings."
    return Answer(answer.question, CAUTION, text, reason, remedy)


def _all_of(concerns: list[Concern]) -> Concern:
    """Every reason, and the remedy for the first."""
    return Concern("; ".join(dict.fromkeys(x.reason for x in concerns)), concerns[0].remedy)


def found(study: Study, kind: str) -> bool:
    return any(note.kind == kind for note in study.notes)


def misfit(study: Study, name: str) -> str:
    """What the largest loss says against a category's law. The test of fit hardly sees it."""
    kinds = (x.kind for x in study.notes if name in x.categories)
    return next((x for x in kinds if x.startswith("tail too")), "")


def is_capped(study: Study) -> bool:
    return bool(study.total["var"] < CAPPED * study.without.get("cap", 0))


def skipped_share(study: Study) -> float:
    """The part of the known money that skipped rows held. Reversals offset their own kind only."""
    rows = study.losses.skipped
    lost = rows["amount"].groupby([x.partition(":")[0] for x in rows["reason"]]).sum().clip(0).sum()
    return lost / (lost + study.losses.events["amount"].sum())


def _in(study: Study, names: list[str]) -> str:
    return f" in {listed(names, 4)}" if len(study.ranked) > 1 else ""


def _large(study: Study, names: list[str]) -> bool:
    """The total, which is no category, is large too."""
    return any(x not in study.ranked for x in names) or study.weight(names) >= LARGE


def _assumes(study: Study) -> bool:
    return bool(study.without.keys() & {"scenarios", "cap"})


def _chance(least: int, n: int, p: float) -> float:
    """Of so many hits, or more, in n tries."""
    return special.bdtrc(least - 1, n, p) if least else 1.0


def _record(study: Study) -> Answer:
    question = "Is the record whole?"
    share = skipped_share(study)
    skipped = usual("skipped rows")._replace(
        reason=f"skipped rows hold {percent(share)} of the money"
    )
    text = (
        f"{skipped.reason.capitalize()} in the file." if share else "No skipped row holds a loss."
    )
    if found(study, "unknown money"):
        text = f"Some skipped rows have unknown amounts. Beyond those, {text.lower()}"
    if found(study, "totals"):
        text = "No. The rows look like totals by period, and capital needs single losses."
        return Answer(question, FAILS, text, *usual("totals"))
    if share >= MUCH_MONEY:
        return Answer(question, FAILS, f"No. {text}", *skipped)
    notes = [x for x in _pressing(study) if x.subject == "data" or x.kind in _INCOMPLETE]
    for note in notes:
        if note.effect >= {"unknown money": ALL_KNOWN, "event rows": GROSS}.get(
            note.kind, math.inf
        ):
            return Answer(question, FAILS, f"No: see the warnings. {text}", *concern(note.finding))
    concerns = [concern(x.finding) for x in notes if x.kind != "skipped rows" or share < SOME_MONEY]
    if share >= SOME_MONEY:
        concerns.insert(0, skipped)
    if concerns:
        text = f"Perhaps not: see the warnings. {text}"
        return Answer(question, CAUTION, text, *_all_of(concerns))
    return Answer(question, SOUND, f"Yes. {text}")


def _precision(study: Study, rejected: bool) -> Answer:
    ratio = spread(study.total)
    sizes = study.fit.severity.loc[study.ranked]
    no_mean = [*sizes.index[np.isinf(sizes["mean"])]]
    thin = [*sizes.index[sizes["events"] < THIN]]
    width = f"spans a factor of {rough(ratio)}" if ratio < math.inf else "reaches 0"
    text = f"The 95% interval {width}."
    reasons = [f"its interval {width}"] if ratio > WIDE else []
    if study.without["extrapolation"] < MOST * study.total["var"]:
        text += " Most of the figure comes from single losses larger than any on record."
    if study.parts[thin].sum() > MOST:
        text += f" There are fewer than {THIN} losses to go on{_in(study, thin)}."
        reasons = reasons or ["it rests on few losses"]
    if no_mean:
        text += f" The mean loss is infinite{_in(study, no_mean)}, so there is no shortfall."
        reasons.append("the model's mean loss is infinite")
    question = f"Do the data{' and your assumptions' if _assumes(study) else ''} fix the capital?"
    if no_mean or ratio > TOO_WIDE:
        return Answer(question, FAILS, f"No. {text}", ", and ".join(reasons))
    if reasons:
        return Answer(question, CAUTION, f"Roughly. {text}", ", and ".join(reasons))
    if rejected:
        return Answer(question, UNTESTED, f"Not while another check fails. {text}")
    return Answer(question, SOUND, f"Yes. {text}")


def _worst(study: Study) -> Answer:
    question = f"Does it cover the {study.period}s on record?"
    record = study.scaled
    if record.empty:
        return Answer(question, UNTESTED, f"The dates give no whole {study.period}.")
    n = len(record)
    above = int((record > study.total["var"]).sum())
    text = f"The value at risk was exceeded in {above:,} of {n:,}"
    text += "." if record.equals(study.record) else ", allowing for exposure."
    worst = 1 - study.law.cdf(HAIR * record.max()) ** n if record.any() else 1
    chance = min(worst, _chance(above, n, 1 - study.level))
    reason = f"the record has already exceeded it in {above:,} of {count(n, study.period)}"
    if chance >= UNLIKELY:
        return Answer(question, SOUND, f"Yes. {text}")
    remedy = (
        "Find out why the record is worse than the model. If recent losses are still to be "
        "reported, give an earlier --end; if the business has changed, a later --start; if a few "
        "large losses are the cause, a scenario that allows for them."
    )
    if chance >= REFUTED or not above:
        reason = reason if above else f"the worst {study.period} comes too close to it"
        text += " The model finds so bad a record unlikely."
        return Answer(question, CAUTION, text, reason, remedy)
    text = f"No. {text} The model gives such a record less than a {REFUTED:.1%} chance."
    return Answer(question, FAILS, text, reason, remedy)


def _sizes(study: Study) -> Answer:
    """With thousands of losses a test rejects a law that is out by a hair, so size counts too."""
    question = "Do the severity laws fit?"
    verdicts = study.fit.severity["verdict"][study.ranked]
    if (verdicts == "not tested").all():
        return Answer(question, UNTESTED, "There are too few different amounts to tell.")
    parts = []
    cautions = []
    failures = []
    for kind, text in _MISFITS.items():
        if not (notes := [x for x in study.notes if x.kind == kind]):
            continue
        names = [name for x in notes for name in x.categories]
        gross = [name for x in notes if x.effect >= GROSS for name in x.categories]
        parts.append(text.format(_in(study, names)))
        if kind != "tail too light" and _large(study, gross):  # one loss cannot refute a law
            failures.append(concern(notes[0].finding))
        elif _large(study, names):
            cautions.append(concern(notes[0].finding))
    for verdict in ("doubtful", "not tested"):
        if names := [*verdicts.index[verdicts == verdict]]:
            parts.append(f"The fit is {verdict}{_in(study, names)}.")
    if failures:
        return Answer(question, FAILS, " ".join(["No.", *parts]), *failures[0])
    if cautions:
        return Answer(question, CAUTION, " ".join(parts), *_all_of(cautions))
    return Answer(question, SOUND, " ".join(["Well enough.", *parts]) if parts else "Yes.")


def _expected_loss(study: Study) -> Answer:
    """Heavy tails put the mean somewhat above the average of a record, but not far above it."""
    question = "Does the record bear out the expected loss?"
    expected = study.total["expected_loss"]
    text = (
        f"The model's is {study.money(expected)}. At today's rates and sizes, the losses on record "
        f"would average {study.money(study.average)}."
    )
    if expected > FAR_ABOVE * study.average:
        return Answer(question, FAILS, f"No. {text}", *usual("unseen losses"))
    if expected > ABOVE * study.average:
        return Answer(question, CAUTION, f"Barely. {text}", *usual("unseen losses"))
    if expected < study.average / ABOVE:
        reason = "the expected loss is far below the record's"
        remedy = usual("tail too light").remedy
        return Answer(question, CAUTION, f"Barely. {text}", reason, remedy)
    return Answer(question, SOUND, f"Yes. {text}")


def _steadiness(study: Study) -> Answer:
    question = "Were the sizes steady?"
    if len(study.checks["size_by_year"]) < 2:
        text = "There are too few different amounts, or years, to tell."
        return Answer(question, UNTESTED, text)
    if not (notes := [x for x in study.notes if x.kind in _MOVING]):
        return Answer(question, SOUND, "Yes. No drift, step or swing is shown.")
    moves = ("drift or jump" if x.kind == "size change" else "swing" for x in notes)
    text = f"They {', and '.join(dict.fromkeys(moves))}"
    if not (large := [x for x in _pressing(study) if x in notes]):
        return Answer(question, SOUND, f"Nearly. {text}, but too little to matter much.")
    concerns = _all_of([concern(x.finding) for x in large])
    return Answer(question, CAUTION, f"No. {text}: see the warnings.", *concerns)


def _on_counts(study: Study, question: str, text: str, reason: str) -> Answer:
    """Too many losses fail the model only where their number, and not one giant, sets capital."""
    if study.law.value_at_risk(0.5) < LARGE * study.total["var"]:
        text += " This matters little here, as one very large loss sets the figure."
        return Answer(question, CAUTION, text, reason, _CHANGED)
    return Answer(question, FAILS, text, reason, _CHANGED)


def _near_the_horizon(table: pd.DataFrame, keys: list[str], horizon: float) -> pd.DataFrame:
    """Each curve's worst row, among the windows that bear on capital over the horizon."""
    near = table[table["window"] >= NEAR * min(horizon, table["window"].max())]
    worst = near.sort_values("p_window", kind="stable").drop_duplicates(keys).sort_index()
    return worst.assign(above=worst["observed"] > worst["fitted"])


def _timing(study: Study) -> Answer:
    question = "Does the timing fit?"
    frequency = study.fit.frequency
    tables = study.checks["variance_by_window"], study.checks["correlation_by_window"]
    if tables[0].empty or frequency["p_value"].isna().all():
        return Answer(question, UNTESTED, "There are too few events, or too short a history.")
    curves = _near_the_horizon(tables[0], ["category"], study.window)
    pairs = _near_the_horizon(tables[1], ["first", "second"], study.window)
    curves, pairs = (x[x["p_window"] < UNLIKELY] for x in (curves, pairs))
    more = [*curves["category"][curves["above"]]]
    less = [*curves["category"][~curves["above"]]]
    doubts = {
        "Counts vary more than the model allows{}, so capital may be too low.": more,
        "Counts are more regular than the model{}, which errs towards caution.": less,
        "The fit did not converge{}.": [*frequency.index[~frequency["converged"]]],
    }
    parts = [text.format(_in(study, names)) for text, names in doubts.items() if names]
    if names := [f"{x.first} with {x.second}" for x in pairs.itertuples()]:
        parts.append(f"The model misses the correlation of {listed(names, 4)}.")
    if study.resolution == "year":
        parts.append("Dates give only the year, which makes the test weak.")

    curves, pairs = (x[x["above"] & x["p_window"].lt(REFUTED)] for x in (curves, pairs))
    if _large(study, [*curves["category"], *pairs["first"], *pairs["second"]]):
        return _on_counts(study, question, " ".join(parts), "the model does not fit the timing")
    if parts:
        doubt = Concern("the model may miss the timing", _CHANGED)
        if len(parts) == 1 and study.resolution == "year":
            doubt = usual("coarse dates")
        return Answer(question, CAUTION, " ".join(parts), *doubt)
    if any((x["p_adjusted"] < UNLIKELY).any() for x in tables):
        text = (
            "At this horizon, yes. The model has one memory a category and is matched at a year, "
            "and the record departs from it only over much shorter times."
        )
        return Answer(question, SOUND, text)
    if not all(x["fits"].all() for x in tables):
        text = "Well enough. One curve is rejected at 5%, which chance gives among so many tests."
        return Answer(question, SOUND, text)
    return Answer(question, SOUND, "Yes. No variance or correlation of counts is rejected.")


def _misses(above: int, below: int) -> str:
    sides = [f"{n} {side}" for side, n in [("above", above), ("below", below)] if n]
    if not sides:
        return "stayed inside its 95% band"
    return f"left its 95% band in {above + below} ({listed(sides)})"


def _forecasts(study: Study) -> Answer:
    question = "Would it have forecast the past?"
    table = study.checks["backtest"]
    if table["poisson_mean"].sum() < FEWEST_FORECAST:
        return Answer(question, UNTESTED, "The history is too short or thin for a backtest.")
    n = len(table)
    seen = table["observed"]
    amount = table["amount"]
    above = int((seen > table["high"]).sum())
    below = int((seen < table["low"]).sum())
    over = int((amount > table["amount_high"]).sum())
    under = int((amount < table["amount_low"]).sum())
    # Poisson often leads on steady losses, as the model allows for more doubt. That is no fault.
    gain = (table["log_score"] - table["poisson_log_score"]).sum()
    rank = "about as well as" if abs(gain) <= LEAD else "better than" if gain > 0 else "worse than"
    text = (
        f"Over {n} periods, the number of losses {_misses(above, below)}, and the total amount "
        f"{_misses(over, under)}. The model forecast the numbers {rank} plain Poisson."
    )
    if _chance(above, n, 0.025) < RUN:
        return _on_counts(study, question, text, "it would have forecast too few losses")
    if _chance(above, n, 0.025) < UNLIKELY:
        return Answer(question, CAUTION, text, "it would have forecast too few losses", _CHANGED)
    if _chance(over, n, 0.025) < UNLIKELY:
        remedy = "Look at the largest losses of the periods that backtest.csv shows as missed."
        return Answer(question, CAUTION, text, "it would have forecast too small a total", remedy)
    if _chance(max(above + below, over + under), n, 0.05) < UNLIKELY:
        return Answer(question, CAUTION, text, "it would have forecast the past poorly", _CHANGED)
    return Answer(question, SOUND, text)


def decisive_assumptions(study: Study) -> list[str]:
    """A clause for the scenarios, and one for the cap, if they double or halve the figure."""
    clauses = []
    var = study.total["var"]
    several = len(study.fit.assumptions["scenarios"]) > 1
    for key, subject in [("scenarios", "scenarios" if several else "scenario"), ("cap", "cap")]:
        without = study.without.get(key, var)
        low, high = sorted([var, without])
        if high >= TWICE * low > 0:
            verb = "raise" if var > without else "lower"
            verb += "" if subject == "scenarios" else "s"
            clauses.append(f"your {subject} {verb} it by a factor of {rough(high / low)}")
    return clauses


def _assumptions(study: Study) -> Answer:
    question = "Do your assumptions stand?"
    if found(study, "scenario conflict"):
        return Answer(question, FAILS, "No: see the warnings.", *usual("scenario conflict"))
    if (clauses := decisive_assumptions(study)) or is_capped(study):
        figures = [
            f"Without your {key} the figure would be {study.money(study.without[key])}."
            for key in ("scenarios", "cap")
            if key in study.without
        ]
        reason, remedy = usual("cap" if is_capped(study) else "scenario")
        text = " ".join(["Only you can say.", *figures])
        return Answer(question, CAUTION, text, "; ".join(clauses) or reason, remedy)
    if concerns := [concern(x.finding) for x in _pressing(study) if x.subject == "assumptions"]:
        return Answer(question, CAUTION, "See the warnings.", *_all_of(concerns))
    return Answer(question, SOUND, "Nothing in the record speaks against them.")
