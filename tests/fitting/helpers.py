"""What the tests of ``op.fit`` share."""

import oprisk_lib as op


def fit_dates(events, start, end, **options):
    """For tests of the timing. Every amount is 1, so totals are counts, and sizes cost no time."""
    return op.fit(events.assign(amount=1.0), start=start, end=end, threshold=0, **options)


def notes(fit, kind):
    return [x for x in fit.warnings if x.kind == kind]


def concerned(fit, kind):
    """The categories of each warning of a kind; () stands for the whole bank."""
    return [x.categories for x in notes(fit, kind)]


def date_of(fit, kind):
    """Of the one adjustment of a kind."""
    (note,) = notes(fit, kind)
    return note.adjustment.date
