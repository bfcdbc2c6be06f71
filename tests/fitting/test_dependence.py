"""Correlation at each horizon, from counts and from sizes, and the models that it gives."""

import numpy as np
import pandas as pd
import pytest

import oprisk_lib as op
from benchmarks import scales
from benchmarks.moving import END, START, Bank, Level
from tests.fitting.helpers import notes

DAYS = pd.date_range(START, END)


def two(size=0, tau=1, **more):
    return Bank(np.full(2, 200.0), np.full(2, float(size)), np.full(2, float(tau)), **more)


def fitted(truth):
    return op.fit(truth.history(np.random.default_rng(0)), start=START, end=END)


def near(row, value):
    """Within 3.3 standard errors, as read from the side of the interval on which the value lies."""
    end = row.corr_high if value > row.corr else row.corr_low
    return abs(value - row.corr) < 3.3 / 1.96 * abs(end - row.corr)


@pytest.mark.parametrize(
    ("truth", "part"),
    [
        (two(20, 0.1, c=0.9), "from_counts"),
        (two(seesaw=Level(0.5, 0.1)), "from_counts"),
        (two(shared=Level(0.4, 0.2)), "from_sizes"),
    ],
    ids=["large clusters", "opposed rates", "shared sizes"],
)
def test_a_strong_correlation_is_found_with_its_sign_and_its_source(truth, part):
    fit = fitted(truth)
    for of in ("counts", "amounts"):
        (row,) = fit.correlation(1, of).itertuples()
        assert near(row, true := truth.correlation(of)[0, 1])
    assert abs(true) > 0.5 and not row.corr_low < 0.15 < row.corr_high
    assert row.corr_low * true > 0 < row.corr_high * true
    assert row.from_counts + row.from_sizes == pytest.approx(row.corr)
    assert getattr(row, part) / row.corr > 0.9
    assert (fit.model.swing is not None) == (part == "from_sizes")


def test_one_categorys_own_swing_is_not_a_shared_one():
    fit = fitted(two(own=Level(0.5, 0.3)))
    (row,) = fit.correlation().itertuples()
    assert (
        row.corr_low < 0 < row.corr_high < two(shared=Level(0.5, 0.3)).correlation("amounts")[0, 1]
    )
    (note,) = (x for x in fit.warnings if "swing" in x.kind)
    assert note.kind == "own swing" and note.categories == fit.model.swing.categories == ("x0",)
    assert fit.model.corr().iloc[0, 1] == 0


def test_a_trend_in_both_is_no_correlation():
    events = two().history(rng := np.random.default_rng(0))
    age = (DAYS[-1] - events["date"]).dt.days / 365.25
    events = events.assign(amount=events["amount"] / 1.15**age)[rng.random(len(age)) < 0.85**age]
    (row,) = op.fit(events, start=START, end=END).correlation().itertuples()
    assert row.observed > 0.9 and row.corr_low < 0 and not near(row, row.observed)


def test_not_shown_is_not_zero_and_the_observed_is_that_of_the_totals():
    fit = fitted(two())
    (year,), (month,) = (fit.correlation(window).itertuples() for window in (1, 1 / 12))
    assert year.corr_low < month.corr_low < 0 < month.corr_high < year.corr_high
    events = fit.events.set_index("date").groupby("category")["amount"]
    assert month.observed == pytest.approx(events.resample("MS").sum().unstack(0).corr().iloc[0, 1])
    assert np.isnan(fit.correlation(3)["observed"].item())
    assert month.informative and not year.informative
    assert 0 < sum(bool(fit.draw(seed).shocks) for seed in range(40)) < 40


def simulated_truth(bank, window, years=2000):
    """The correlation of counts in a long run of a mixture."""
    size, times = round(years / window), bank.times(np.random.default_rng(1), years)
    return np.corrcoef([np.bincount((x / window).astype(int), minlength=size) for x in times])[0, 1]


SCALES = {
    "same-day pairs fade": (scales.echoes(80), scales.shocks(200, 20, 0.1, 0)),
    "heaps hide slow shocks": (scales.shocks(100, 3, 0, 0), scales.shocks(400, 40, 0.3, 1)),
    "one leads": (scales.shocks(200, 10, 0.03, 1, lag=0.25),),
}


@pytest.mark.parametrize("name", SCALES)
def test_the_day_does_not_dictate_the_year_nor_the_reverse(name):
    bank = scales.Mixture(SCALES[name])
    fit, truths = fitted(bank), [simulated_truth(bank, x) for x in (1 / 365, 1 / 12, 1)]
    day, month, year = (
        next(fit.correlation(x, "counts").itertuples()) for x in (1 / 365, 1 / 12, 1)
    )
    assert near(day, truths[0]) and near(month, truths[1]) and near(year, truths[2])
    assert not near(day, truths[2])
    assert truths[2] < truths[0] or not near(year, truths[0])
    assert year.corr_low <= fit.model.counts().corr().iloc[0, 1] <= year.corr_high
    assert not {"rate jump", "booking dates"} & {x.kind for x in fit.warnings}
    assert ["x1 follows x0" in x for x in notes(fit, "lag")] == [True] * (name == "one leads")


def test_the_table_the_model_and_the_draws_tell_one_story():
    fit = fitted(two(8, 0.1, c=0.6))
    (row,) = fit.correlation(1, "counts").itertuples()
    drawn = [fit.draw(seed).counts().corr().iloc[0, 1] for seed in range(100)]
    error = np.std(drawn) / np.sqrt(len(drawn))
    assert abs(np.mean(drawn) - row.corr) < 3.3 * error < row.corr
    assert fit.model.counts().corr().iloc[0, 1] == pytest.approx(row.corr, abs=3.3 * error)


def test_events_in_two_poisson_categories_reach_the_model_and_the_interval():
    bank = scales.Mixture((scales.echoes(100), scales.luck(100)))
    fit = fitted(bank)
    assert fit.shared_shocks["shared"].item() and fit.model.shocks
    drawn = [fit.draw(seed).counts().cov().iloc[0, 1] for seed in range(400)]
    low, high = np.quantile(drawn, [0.025, 0.975])
    assert low < 100 < high and low < fit.model.counts().cov().iloc[0, 1] < high


def test_a_shared_jump_is_taken_out_with_a_warning():
    events = two().history(rng := np.random.default_rng(0))
    kept = (events["date"] >= "2015-06") | (rng.random(len(events)) < 0.5)
    fit = op.fit(events[kept], start=START, end=END)
    (note,) = (x for x in fit.warnings if x.kind == "shared trend")
    (row,) = fit.correlation(1, "counts").itertuples()
    assert note.categories == ("x0", "x1") and row.corr_low < 0 < row.corr_high < row.observed
    assert "shared trend" not in {x.kind for x in fitted(two()).warnings}


def test_the_matrix_is_the_table_and_is_valid_at_every_window():
    fit = fitted(scales.Mixture(SCALES["one leads"], 5))
    for window in (1 / 365, 1 / 12, 0.25, 1, 5):
        matrix, table = fit.correlation_matrix(window), fit.correlation(window)
        assert [matrix.at[x.first, x.second] for x in table.itertuples()] == table["corr"].tolist()
        assert matrix.equals(matrix.T) and (np.diag(matrix) == 1).all()
        assert np.linalg.eigvalsh(matrix)[0] > -1e-12


def test_one_category_has_no_pairs():
    fit = op.fit(two().history(np.random.default_rng(0)).drop(columns="category"))
    assert fit.correlation().empty and fit.correlation_matrix().to_numpy().tolist() == [[1]]
