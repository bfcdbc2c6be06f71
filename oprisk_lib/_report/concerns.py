"""For each kind of warning that can weigh on the verdict: its clause there, and what to do."""

from typing import NamedTuple

from .._base.note import Note


class Concern(NamedTuple):
    reason: str
    remedy: str


_CHANGED = "Find out whether the business or its reporting changed"
CONCERNS = {
    "scale": Concern("the unit of the amounts is in doubt", "Give the amounts' unit (--unit)."),
    "skipped rows": Concern(
        "skipped rows hold money",
        "Mend the rows that skipped.csv lists, and run the report again.",
    ),
    "unknown money": Concern(
        "many rows have no readable amount",
        "Fill in the amounts of the rows that skipped.csv lists, and run the report again.",
    ),
    "doubtful rows": Concern(
        "some rows are in doubt",
        "Check the doubtful rows that the warning names, and follow its advice.",
    ),
    "event rows": Concern(
        "the rows of an event seem not to be parts that add up",
        "Say whether an event's rows are parts, repeats or a running total (--event-rows).",
    ),
    "totals": Concern(
        "the rows are totals, not single losses",
        "Get the single losses. Totals give only correlations: run `oprisk correlation`.",
    ),
    "left out": Concern(
        "the fit leaves out losses that matter",
        "Check that --threshold, --start and --end keep the losses that capital must cover.",
    ),
    "threshold change": Concern(
        "the collection threshold changed",
        "Find out which thresholds applied, and give the highest (--threshold).",
    ),
    "gap": Concern(
        "the record has a gap",
        "Find the losses of the gap. If there really were none, say so (--ignore gap).",
    ),
    "late start": Concern(
        "a record begins late", "Check when collection began, and give that date (--start)."
    ),
    "thin start": Concern(
        "the record is thin at its start", "Start when the record is complete (--start)."
    ),
    "silent end": Concern(
        "the record falls silent before its end",
        "End where collection stopped (--end), or remove any category that has ceased.",
    ),
    "late reporting": Concern(
        "recent losses seem to be reported late",
        "End before the losses thin out (--end). If the fall is real, say so (--rate-level "
        "falling).",
    ),
    "short record": Concern("the record is short", "Get at least two years of losses."),
    "coarse dates": Concern("the dates are coarse", "Get the day of each loss, if it is known."),
    "rate jump": Concern(
        "the rate of losses jumps",
        f"{_CHANGED} at the jump. If so, start then (--start), or give its size (--exposure).",
    ),
    "rate change": Concern(
        "the rate of losses has changed",
        "If the business grew or shrank, give its size (--exposure). If not, say which rate stands "
        "for next year (--rate-level).",
    ),
    "rate limit": Concern(
        "the fitted rate is far above any observed",
        "Give the time in which collection was complete (--start, --end).",
    ),
    "clustering": Concern(
        "the losses are too few to test for clustering", "Merge thin categories (--no-category)."
    ),
    "memory": Concern(
        "the clusters cannot be timed",
        f"{_CHANGED} (--exposure, --start), and whether one event fills several rows (--event).",
    ),
    "convergence": Concern(
        "a fit did not converge", "Merge thin categories, or shorten the window (--start)."
    ),
    "shared shocks": Concern(
        "the model misses a correlation", "Use the upper part of the interval, which allows for it."
    ),
    "size change": Concern(
        "the sizes of losses have changed",
        "If prices are the cause, give their rise (--inflation). If sizes have really fallen, say "
        "so (--rate-level falling).",
    ),
    "swing": Concern(
        "it rests on a swing in sizes",
        "Find out what made losses large in some years. If that cannot recur, refuse the swing "
        "(--ignore, with the kind in its warning); if it can, quote the interval with the figure.",
    ),
    "own swing": Concern(
        "it leaves out a swing in sizes",
        "Use the upper part of the interval, which allows for the swing that is left out.",
    ),
    "constant amount": Concern(
        "a category has one amount only", "Check that the column of amounts is the right one."
    ),
    "few losses": Concern(
        "it rests on few losses", "Give a scenario for the thin categories (--scenarios)."
    ),
    "infinite moment": Concern(
        "the model's mean loss is infinite",
        "Give the largest possible single loss (--max-loss), for a finite shortfall.",
    ),
    "poor fit": Concern(
        "the model does not fit the sizes of the losses",
        "Split the category if it mixes kinds of loss, or start its tail higher.",
    ),
    "tail too light": Concern(
        "the largest loss is beyond the model's tail",
        "Check the largest loss. If it is right, give a scenario that allows for its like "
        "(--scenarios), or fit its category's tail alone (--no-pooling).",
    ),
    "tail too heavy": Concern(
        "the model's tail is heavier than the record's",
        "Start the tail above the place where it bends.",
    ),
    "unseen losses": Concern(
        "the expected loss is far above what the record bears out",
        "Check any scenario. Give the largest possible single loss (--max-loss), or start the tail "
        "higher (--tail-from).",
    ),
    "limit": Concern(
        "the amounts are cut at a limit that the model lacks",
        "If no loss can pass that limit, give it (--max-loss). If not, get the whole amounts.",
    ),
    "one large loss": Concern(
        "one loss holds most of a category's money", "Check that loss's amount and unit."
    ),
    "floor": Concern("small losses seem to be missing", "Give the threshold (--threshold)."),
    "heap": Concern(
        "many losses have one amount", "If that amount is a default, get the true ones."
    ),
    "inflation": Concern("the price index is stale", "Bring the price index up to date."),
    "family": Concern("it leans on your choice of law", "Compare with a report without --family."),
    "tail start": Concern(
        "it leans on your start of the tail", "Compare with a report without --tail-from."
    ),
    "scenario": Concern("it leans on your scenario", "Have the scenario and its unit reviewed."),
    "scenario conflict": Concern(
        "a scenario is in conflict",
        "Revise the scenario that the warning names, and check its unit.",
    ),
    "cap": Concern(
        "it is only as good as your cap",
        "Have the cap reviewed: it lowers the figure, and narrows its interval.",
    ),
    "ignored": Concern(
        "it ignores what you told it to", "Record why, beside a report without --ignore."
    ),
}


def concern(note: Note) -> Concern:
    usual = CONCERNS[note.kind]
    if note.kind == "size change" and note.adjustment and (date := note.adjustment.date):
        return usual._replace(
            remedy=f"{_CHANGED} around {date:%Y-%m-%d}. If the losses since then stand for "
            f"today's, use only those (--start {date:%Y-%m-%d}). If prices jumped, give an index "
            "(--inflation)."
        )
    return usual
