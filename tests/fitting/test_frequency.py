"""The frequency fit finds clustering where it is, and nowhere else."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import oprisk_lib as op
from tests.fitting.helpers import concerned, date_of, fit_dates, notes

START, END = pd.Timestamp("2001-01-01"), pd.Timestamp("2020-12-31")
DAYS = pd.date_range(START, END)
TIME = np.linspace(0, 1, len(DAYS))
SIZE = op.severity.gamma(1, 1)
Z = 3.3  # standard errors: one estimate in a thousand lies further from the truth
BY_CHANCE = 3  # of ten tests at 5%: more fire one time in a thousand


def poisson(rate, seed=0, name="x"):
    """Independent events at a yearly rate, which may differ from day to day."""
    counts = np.random.default_rng(seed).poisson(rate / 365.25, len(DAYS))
    return pd.DataFrame({"date": DAYS.repeat(counts), "category": name})


def clustered(c=0, seed=0, **frequencies):
    model = op.Model({name: op.Category(f, SIZE) for name, f in frequencies.items()}, c=c)
    events = op.simulate_events(model, years=20, rng=seed)
    return events.assign(date=DAYS[(events["time"].to_numpy() * 365.25).astype(int)])


def ten_fits(rate, **options):
    fits = (fit_dates(poisson(rate, seed), START, END, **options) for seed in range(10))
    return pd.concat(fit.frequency for fit in fits)


def assert_near(row, **truth):
    """Each estimate is within Z standard errors, as read from its own 95% interval."""
    for key, value in truth.items():
        error = np.log(row[f"{key}_high"] / row[f"{key}_low"]) / (2 * 1.96)
        assert abs(np.log(row[key] / value)) < Z * error < np.inf, key


@pytest.fixture(scope="module")
def pair_events():
    return clustered(0.6, x=op.ShotNoise(100, 0.05, 20), y=op.ShotNoise(100, 0.03, 40))


@pytest.fixture(scope="module")
def pair_fit(pair_events):
    return fit_dates(pair_events, START, END)


def test_shot_noise_and_shared_shocks_are_recovered(pair_fit):
    assert_near(pair_fit.frequency.loc["x"], rate=100, cluster_size=5, tau=0.05)
    assert_near(pair_fit.frequency.loc["y"], rate=120, cluster_size=3, tau=0.03)
    assert pair_fit.frequency[["tau_identified", "converged"]].all(axis=None)
    (row,) = pair_fit.shared_shocks.itertuples()
    assert row.c_low > 0
    assert abs(row.c - 0.6) < Z * (row.c - row.c_low) / 1.96
    model = pair_fit.model
    assert model.c.loc["x", "y"] == pytest.approx(row.c)
    x = model.categories["x"].frequency
    assert [x.rate, x.a * x.tau, x.tau] == pytest.approx(
        pair_fit.frequency.loc["x", ["rate", "cluster_size", "tau"]].tolist()
    )


def test_order_of_rows_and_time_zone_do_not_matter(pair_events, pair_fit):
    shuffled = pair_events.sample(frac=1, random_state=0).assign(amount=1.0)
    shuffled["date"] = (shuffled["date"] + pd.Timedelta(hours=23)).dt.tz_localize("Asia/Tokyo")
    again = op.fit(shuffled, start=START, end=END)
    pd.testing.assert_frame_equal(again.frequency, pair_fit.frequency)
    assert again.model.shocks == pair_fit.model.shocks


def test_draws_are_valid_models_that_spread_as_the_intervals_do(pair_events):
    fit = fit_dates(pair_events, START, END, rate_level="average")
    rng = np.random.default_rng(0)
    models = [fit.draw(rng) for _ in range(400)]
    row = fit.frequency.loc["x"]
    drawn = [m.categories["x"].frequency for m in models]
    rates, taus = pd.Series([x.rate for x in drawn]), pd.Series([x.tau for x in drawn])
    margin = Z * np.sqrt(0.95 * 0.05 / len(models))
    assert abs(rates.between(row.rate_low, row.rate_high).mean() - 0.95) < margin
    assert abs(taus.between(row.tau_low, row.tau_high).mean() - 0.95) < margin


def test_draws_of_todays_rate_allow_for_a_trend_too_slight_to_show():
    events, spreads = poisson(100), []
    for level in ("average", "current"):
        fit = fit_dates(events, START, END, rate_level=level)
        assert fit.frequency["rate_basis"].item() == "average"
        rates = [fit.draw(seed).categories["x"].frequency.rate for seed in range(1000)]
        spreads.append(stats.iqr(np.log(rates)) ** 2)
    # The end of a fitted line has about four times the variance of its middle.
    assert 3 < spreads[1] / spreads[0] < 5


def test_constant_poisson_gets_the_exact_interval():
    events = poisson(10)
    row, n = fit_dates(events, START, END).frequency.loc["x"], len(events)
    assert (row["model"], row["rate_basis"]) == ("Poisson", "average")
    assert row["rate"] == pytest.approx(n / 20)
    exact = stats.chi2.ppf([0.025, 0.975], [2 * n, 2 * n + 2]) / 2 / 20
    assert [row["rate_low"], row["rate_high"]] == pytest.approx(exact, rel=1e-6)
    assert np.isnan(row["tau"])


@pytest.mark.parametrize(
    ("effect", "pattern"),
    [
        ("trend", 6**TIME / 3),
        ("season", 1 + 0.6 * np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25)),
        ("weekday", np.where(DAYS.day_of_week < 5, 1.4, 0)),
        ("month_end", np.where(DAYS.is_month_end, 10, 0.7)),
    ],
)
def test_calendar_patterns_do_not_pass_for_clustering(effect, pattern):
    rows = ten_fits(100 * pattern, ignore="booking dates")
    assert rows[effect].all()
    assert (rows["model"] != "Poisson").sum() <= BY_CHANCE


def test_rate_level_under_a_trend():
    rate = 50 * 4**TIME
    events = poisson(rate)
    current = fit_dates(events, START, END)
    assert_near(current.frequency.loc["x"], rate=rate[-365:].mean())
    assert current.frequency.loc["x", "rate_basis"] == "last year"
    assert notes(current, "rate change")[0].adjustment.size > 1
    average = fit_dates(events, START, END, rate_level="average")
    assert average.model.categories["x"].frequency.rate == pytest.approx(len(events) / 20)
    assert [x.adjustment for x in notes(average, "rate change")] == [None]


def test_a_rate_that_ends_at_its_average_is_not_said_to_have_changed():
    def dip(lowest):
        return 3 * np.exp(2 * (TIME - lowest) ** 2)

    level = optimize.brentq(lambda x: dip(x)[-365:].mean() - dip(x).mean(), 0.5, 0.8)
    for lowest, changed in [(0.5, True), (level, False)]:
        counts = np.diff(dip(lowest).cumsum().astype(int), prepend=0)  # with no luck
        events = pd.DataFrame({"date": DAYS.repeat(counts), "category": "x"})
        fit = fit_dates(events, START, END, rate_level="average")
        assert fit.frequency["trend"].item() and bool(notes(fit, "rate change")) == changed


def test_rate_interval_allows_for_a_bend_too_slight_to_show():
    """A straight line is no polynomial on the log scale, so the fitted curve misses its end."""
    rate = 40 * (1 + 3 * TIME)
    fits = (fit_dates(poisson(rate, seed), START, END).frequency for seed in range(40))
    rows, truth = pd.concat(fits), rate[-365:].mean()
    covered = np.mean((rows["rate_low"] <= truth) & (truth <= rows["rate_high"]))
    assert covered > 0.95 - Z * np.sqrt(0.95 * 0.05 / len(rows))


def test_exposure_explains_a_merger_and_sets_the_level():
    rate = np.where(DAYS.year < 2012, 40, 120)
    exposure = pd.Series({"2012-01-01": 7.5, "2000-06-30": 2.5})
    rows = ten_fits(rate, exposure=exposure)
    assert (rows["model"] != "Poisson").sum() <= BY_CHANCE
    assert rows["trend"].sum() <= BY_CHANCE
    events = poisson(rate)
    fit = fit_dates(events, START, END, exposure=exposure)
    assert_near(fit.frequency.loc["x"], rate=120)
    assert notes(fit, "exposure")
    planned = pd.concat([exposure, pd.Series({"2021-01-01": 15.0})])
    doubled = fit_dates(events, START, END, exposure=planned)
    assert doubled.model.categories["x"].frequency.rate == pytest.approx(
        2 * fit.model.categories["x"].frequency.rate
    )


def test_empty_periods_and_both_ends_of_the_window_count():
    dates = pd.to_datetime(["2001-01-01 00:00", "2003-05-05 12:00", "2004-12-31 23:59"])
    events = pd.DataFrame({"date": dates, "category": "x"})
    short, long = (fit_dates(events, START, end) for end in (pd.Timestamp("2004-12-31"), END))
    assert short.model.categories["x"].frequency.rate == pytest.approx(3 / 4)
    assert long.model.categories["x"].frequency.rate == pytest.approx(3 / 20)
    history = long.checks()["history"]
    assert history.index.equals(DAYS)
    assert history["observed"].sum() == pytest.approx(history["expected"].sum())


def test_a_category_that_starts_late_or_stops_is_not_one_huge_cluster():
    late = poisson(np.where(DAYS.year >= 2013, 60, 0), 0, "late")
    stopped = poisson(np.where(DAYS.year < 2011, 60, 0), 1, "stopped")
    fit = fit_dates(pd.concat([late, stopped]), START, END)
    assert set(fit.frequency["model"]) == {"Poisson"}
    assert_near(fit.frequency.loc["late"], rate=60)
    # Of the ten silent years, five could be late reporting.
    assert fit.model.categories["stopped"].frequency.rate == pytest.approx(
        len(stopped) / 15, rel=0.01
    )
    assert fit.frequency["ceased"].to_dict() == {"late": False, "stopped": True}
    assert concerned(fit, "late start") == [("late",)] and date_of(fit, "late start").year == 2013
    assert concerned(fit, "silent end") == [("stopped",)]
    assert date_of(fit, "silent end").year == 2010


def test_a_few_early_bookings_do_not_give_a_rate_of_zero():
    events = pd.DataFrame({"date": DAYS[[10, 40, 90]].repeat(5), "category": "x"})
    fit = fit_dates(events, START, END, rate_level="falling")
    assert fit.model.categories["x"].frequency.rate == pytest.approx(15 / 20)
    assert notes(fit, "silent end") and fit.frequency["rate_basis"].item() == "average"


def test_same_day_heaps_give_a_cluster_size_and_no_memory():
    events = poisson(20)
    fit = fit_dates(pd.concat([events] * 3), START, END)
    row = fit.frequency.loc["x"]
    assert_near(row, cluster_size=2)  # triplets have variance three times their mean
    assert (row["tau_identified"], row["tau_low"]) == (False, 0)
    assert concerned(fit, "memory") == [("x",)]


def test_a_memory_as_long_as_the_history_is_not_identified():
    fit = fit_dates(clustered(x=op.ShotNoise(50, 3, 3)), START, END)
    row = fit.frequency.loc["x"]
    assert (row["model"], row["tau_identified"]) == ("shot noise", False)
    assert row["tau_high"] == row["cluster_size_high"] == np.inf
    assert concerned(fit, "memory") == [("x",)]


@pytest.mark.parametrize(("resolution", "code"), [("month", "M"), ("year", "Y")])
def test_coarse_dates_are_not_taken_for_heaps(resolution, code):
    events = pd.concat([poisson(100), clustered(y=op.ShotNoise(100, 0.1, 10))])
    events["date"] = events["date"].dt.to_period(code).dt.start_time
    fit = fit_dates(events, START, END)
    assert list(fit.frequency["model"]) == ["Poisson", "shot noise"]
    assert_near(fit.frequency.loc["x"], rate=100)
    assert (
        fit.frequency.loc["y", "cluster_size_low"]
        < 10
        < fit.frequency.loc["y", "cluster_size_high"]
    )
    assert resolution in notes(fit, "coarse dates")[0]


def test_thin_categories_and_short_histories_stay_poisson():
    heap = pd.DataFrame({"date": [END] * 29 + [START], "category": ["heap"] * 29 + ["single"]})
    fit = fit_dates(heap, START, END)
    assert set(fit.frequency["model"]) == {"Poisson"}
    assert fit.frequency["p_value"].isna().all()
    assert concerned(fit, "clustering") == [("heap", "single")]

    one_day = fit_dates(pd.DataFrame({"date": [END] * 50, "category": "x"}), END, END)
    assert one_day.model.categories["x"].frequency == op.Poisson(50 * 365.25)
    assert concerned(one_day, "clustering") == [("x",)]


def test_56_categories_of_every_size():
    """Eight business lines by seven event types: among so many, chance must not pick any out."""
    rates = np.geomspace(0.3, 60, 54)
    parts = [poisson(rate, seed, f"cell {seed}") for seed, rate in enumerate(rates)]
    parts.append(clustered(1, x=op.ShotNoise(100, 0.05, 20), y=op.ShotNoise(100, 0.05, 20)))
    fit = fit_dates(pd.concat(parts), START, END)
    found = set(fit.frequency.index[fit.frequency["p_adjusted"] <= 0.05])
    assert {"x", "y"} <= found
    assert len(found) <= 4  # about 0.15 false ones are expected, and three are a 1-in-1000 event
    assert fit.shared_shocks[fit.shared_shocks["shared"]][
        ["first", "second"]
    ].to_numpy().tolist() == [["x", "y"]]
    assert fit.model.corr().loc["x", "y"] > 0.5 and len(fit.model.categories) == 56


def test_opposed_categories_get_no_shared_shocks():
    events = clustered(x=op.ShotNoise(100, 0.05, 20))
    months = events["date"].dt.to_period("M").value_counts()
    busy = months.reindex(DAYS.to_period("M"), fill_value=0).to_numpy()
    fit = fit_dates(pd.concat([events, poisson(300 / (1 + busy), 0, "y")]), START, END)
    assert (fit.model.shocks, fit.shared_shocks["c"].tolist()) == ({}, [0])
    assert fit.shared_shocks["c_low"].item() < 0
    (note,) = (x for x in notes(fit, "shared shocks") if x.categories == ("x", "y"))
    assert "too high" in note


EVENTS = pd.DataFrame({"date": pd.to_datetime(["2005-01-01", "2006-01-01"]), "category": "x"})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"end": "3000"}, "end must be from start"),
        ({"rate_level": "last"}, "rate_level must be .* got 'last'"),
        ({"exposure": [1, 2]}, "exposure must be a pandas Series"),
        ({"exposure": pd.Series([1, 2])}, "label of exposure must be a date, got 0"),
        ({"exposure": pd.Series({START: 1, END: -1})}, "0 or above, got -1 on 2020-12-31"),
        ({"exposure": pd.Series({START: 0})}, "above 0 at some time"),
        ({"exposure": pd.Series({START: 0, END: 1})}, "0 for every loss of x"),
        ({"exposure": pd.Series({START: np.nan})}, "0 or above, got nan"),
        ({"exposure": pd.Series([1, 2], [START, START])}, "one value a date"),
        ({"exposure": pd.Series({END: 1})}, "begin on or before start"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        op.fit(EVENTS.assign(amount=1), **{"start": START, "end": END} | change)
