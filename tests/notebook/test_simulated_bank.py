"""The shipped banks are what their models give, and the fit finds the tame one's model again."""

import numpy as np
import pandas as pd
import pytest

import oprisk_lib as op
from oprisk_lib.notebook import simulated_bank as bank

Z = 3.3  # standard errors: one estimate in a thousand lies further from the truth


@pytest.fixture(scope="module")
def losses():
    return op.read_losses(bank.TAME.file)


@pytest.fixture(scope="module")
def fit(losses):
    return op.fit(losses, start=bank.START, end=bank.END)


@pytest.mark.parametrize("made", [bank.TAME, bank.REALISTIC], ids=["tame", "realistic"])
def test_file_is_what_the_model_gives(made, tmp_path):
    made.write(tmp_path / "bank.csv")
    shipped, again = op.read_losses(made.file), op.read_losses(tmp_path / "bank.csv")
    pd.testing.assert_frame_equal(shipped.events, again.events, rtol=0, atol=0.011)  # a cent
    assert shipped.skipped.empty
    assert any(bank.TITLE in note for note in shipped.notes)


@pytest.mark.parametrize("name", bank.MODEL.categories)
def test_frequencies_are_recovered(fit, name):
    true, row = bank.MODEL.categories[name].frequency, fit.frequency.loc[name]
    assert type(fit.model.categories[name].frequency) is type(true)
    values = {"rate": true.rate}
    if isinstance(true, op.ShotNoise):
        assert row["tau_identified"]
        values |= {"cluster_size": true.a * true.tau, "tau": true.tau}
    for key, value in values.items():
        error = np.log(row[f"{key}_high"] / row[f"{key}_low"]) / (2 * 1.96)
        assert abs(np.log(row[key] / value)) < Z * error, key


def test_shared_shocks_are_recovered(fit):
    (pair,) = fit.shared_shocks[fit.shared_shocks.shared].itertuples()
    assert {*fit.model.shocks} == {*bank.MODEL.shocks}
    assert pair.c_low > 0
    error = (pair.c - pair.c_low) / 1.96
    assert abs(pair.c - bank.MODEL.c.loc[pair.first, pair.second]) < Z * error


def test_severities_are_recovered(losses, fit):
    """A fitted law should be no further from the truth than the sample's own quantiles may be."""
    model = fit.model
    whole = fit.assuming(tail_from=0).model  # a tail alone seldom shows its family
    levels = np.array([0.1, 0.5, 0.9, 0.99])
    for name, n in losses.events["category"].value_counts().items():
        true, fitted = bank.MODEL.categories[name].severity, model.categories[name].severity
        assert type(whole.categories[name].severity) is type(true), name
        error = np.sqrt(levels * (1 - levels) / n)
        assert np.all(abs(fitted.cdf(true.ppf(levels)) - levels) < Z * error), name
