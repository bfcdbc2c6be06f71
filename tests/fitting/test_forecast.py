"""The forecast follows a spell and lets it fade, and capital can be net of insurance."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import oprisk_lib as op
from oprisk_lib._fitting import futures
from oprisk_lib.notebook import simulated_bank
from tests.fitting.helpers import fit_dates

DAYS = pd.date_range("2010", "2019-12-31")
SHOCKS = op.ShotNoise(a=12, tau=0.8, gamma=30)
MODEL = op.Model({"x": op.Category(SHOCKS, op.severity.gamma(1, 1))})


def fit_rates(rates, seed=0, **options):
    dates = DAYS.repeat(np.random.default_rng(seed).poisson(rates / 365.25, len(DAYS)))
    return fit_dates(pd.DataFrame({"date": dates}), DAYS[0], DAYS[-1], **options)


def hidden_rates(seed):
    return op.simulate_intensity(MODEL, 11, 1 / 365.25, seed)["x"].to_numpy()[: len(DAYS)]


@pytest.fixture(scope="module")
def bank():
    return op.fit(simulated_bank.events(), start=simulated_bank.START, end=simulated_bank.END)


def test_the_table_has_a_row_a_category_and_the_total(bank):
    table = bank.forecast()
    assert [*table.index] == [*bank.capital(draws=40).index]
    bands = [of + end for of in ("count", "amount") for end in ("", "_low", "_high")]
    assert [*table] == [*bands, "var"]
    assert table.eval("count_low < count < count_high").all()
    assert table.eval("amount_low < amount < amount_high < var").all()
    pd.testing.assert_frame_equal(table, bank.forecast())


@pytest.mark.parametrize("window", [0.25, 1])
def test_far_ahead_the_value_at_risk_is_that_of_capital(bank, window):
    """The forecast matches the posterior at its own window, and the model does so at a year."""
    capital = bank.capital(window=window, draws=100)
    far = bank.forecast(window, ahead=20)["var"]
    assert far.between(capital["var_low"], capital["var_high"]).all()
    assert far.iloc[-1] == pytest.approx(capital["var"].iloc[-1], rel=0.05)


def test_the_total_keeps_the_correlation_of_its_parts(bank):
    counts = pd.DataFrame(futures(bank, 1, 20, 0).counts, columns=[*bank.model.categories])
    pair = "External fraud", "Processing errors"
    expected = bank.correlation_matrix(of="counts").loc[pair]
    assert expected > 0.2
    assert counts.corr().loc[pair] == pytest.approx(expected, abs=4 / np.sqrt(len(counts)))


def test_it_follows_todays_rate_and_returns_to_the_long_run():
    b = SHOCKS.tau * -np.expm1(-0.25 / SHOCKS.tau)
    rows = []
    for seed in range(40):
        rates = hidden_rates(seed)
        fit = fit_rates(rates, seed)
        near, far = (futures(fit, 0.25, ahead, 0).counts.mean() for ahead in (0, 5))
        rows.append((b * (rates[-1] - SHOCKS.rate), near, far, fit.frequency["rate"].item() / 4))
    excess, near, far, usual = np.transpose(rows)
    # An unbiased prediction has the slope 1 against what it predicts.
    line = stats.linregress(near - SHOCKS.rate / 4, excess)
    assert abs(line.slope - 1) < 3 * line.stderr < line.slope
    assert np.median(abs(far - usual)) < np.median(abs(near - usual)) / 3


def test_a_poisson_band_is_poissons_with_the_error_of_the_rate():
    fit = fit_rates(100)
    row = fit.forecast().iloc[-1]
    low, high = stats.poisson.ppf([0.025, 0.975], fit.frequency["rate"].item())
    assert row["count_low"] < low and high < row["count_high"]
    assert row["count_high"] - row["count_low"] < 1.6 * (high - low)
    assert row["amount_high"] == pytest.approx(row["count_high"])


def test_a_season_comes_round_again():
    fit = fit_rates(np.where(DAYS.quarter == 2, 800, 200))
    for ahead, true in [(0, 50), (0.25, 200), (1.25, 200)]:
        row = fit.forecast(0.25, ahead=ahead).iloc[-1]
        assert row["count_low"] < true < row["count_high"] < 2 * true


def test_late_reporting_is_no_quiet_spell(recwarn):
    reported = -np.expm1(-np.arange(len(DAYS))[::-1] / 120)
    ratios = []
    for seed in range(20):
        rates = hidden_rates(seed)
        late, whole = (fit_rates(x, seed).forecast(0.25) for x in (rates * reported, rates))
        ratios.append(late["count"].iloc[-1] / whole["count"].iloc[-1])
    assert abs(np.mean(ratios) - 1) < 3 * stats.sem(ratios) < 0.15


def test_an_end_that_is_taken_for_unfinished_is_named_and_can_be_declared_real():
    rates = np.where(DAYS < "2019-07", 120, 0)
    with pytest.warns(UserWarning, match='unfinished.*rate_level="falling"'):
        kept = fit_rates(rates).forecast(0.25).iloc[-1]
    assert kept["count_low"] < 30 < kept["count_high"]
    assert fit_rates(rates, rate_level="falling").forecast(0.25)["count"].iloc[-1] < kept["count"]


@pytest.mark.parametrize("wrong", [{"window": 0}, {"window": 99}, {"ahead": -1}, {"level": 1}])
def test_wrong_arguments_are_named(bank, wrong):
    with pytest.raises(ValueError, match=f"{next(iter(wrong))} must be"):
        bank.forecast(**wrong)


def test_net_capital_is_that_of_the_insured_laws_with_an_interval_that_follows(bank):
    gross = bank.capital(draws=200)
    net = bank.capital(draws=200, deductible=1e5, limit=1e7)
    laws = {k: op.severity.insured(x.severity, 1e5, 1e7) for k, x in bank.model.categories.items()}
    exact = op.loss_distribution(bank.model.with_severities(laws)).value_at_risk(0.999)
    assert net["var"].iloc[-1] == exact
    assert net.eval("var_low < var < var_high").all()
    assert (net["var_high"] < gross["var_high"]).all()


def test_a_mapping_insures_only_the_categories_that_it_names(bank):
    gross = bank.capital(draws=40)
    net = bank.capital(draws=40, deductible={"Client claims": 0}, limit=None)
    assert net.loc["Client claims", ["expected_loss", "var", "var_high"]].eq(0).all()
    others = ["External fraud", "Processing errors"]
    pd.testing.assert_series_equal(net.loc[others, "var"], gross.loc[others, "var"])


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"deductible": {"frawd": 1}}, "deductible must be keyed by .* got 'frawd'"),
        ({"deductible": {"Client claims": 1}, "limit": {"External fraud": 1}}, "limit must name"),
        ({"limit": -5}, "limit must be"),
    ],
)
def test_a_wrong_policy_is_named(bank, terms, message):
    with pytest.raises(ValueError, match=message):
        bank.capital(**terms)
