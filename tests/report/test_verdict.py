"""What the report says about data whose nature is known."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import oprisk_lib as op
from oprisk_lib._base.finding import Finding, catalogue
from oprisk_lib._report import Options, Study, findings, headline, output, pairs, verdict
from oprisk_lib._report.advice import spread
from oprisk_lib._report.wording import Money, with_unit


def history(n, years=10, sizes=None, names=("all",)):
    rng = np.random.default_rng(0)
    days = pd.to_timedelta(rng.integers(0, round(365.25 * years), n), unit="D")
    amounts = (sizes or op.severity.lognormal(8, 0.8)).rvs(n, rng)
    dates = pd.Timestamp("2010-01-01") + days
    return pd.DataFrame({"date": dates, "category": np.resize(names, n), "amount": amounts})


def study_of(events, **options):
    return Study(Options(events, **options))


def first_screen(study):
    screen = output.page(study).partition("<main>")[2].partition("<section>")[0]
    return " ".join(re.sub("<[^>]*>", "", screen).split())


def test_a_true_model_is_called_sound():
    study = study_of(history(2000))
    assert verdict.overall(study)[0] == findings.SOUND and len(study.record) == 10
    assert "gross" in first_screen(study)


def test_following_the_advice_leads_to_a_figure_that_can_be_used(tmp_path):
    events = history(1000, sizes=op.severity.gpd(1.3, 100), names=("a", "b"))
    alone = study_of(events, family="gpd")
    assert np.isfinite(alone.total["var"]) and alone.total["es"] == np.inf
    assert verdict.overall(alone)[0] == findings.FAILS
    assert "--max-loss" in headline(alone) and "would narrow the answer most" in headline(alone)

    assert alone.total["var"] > 20 * events.amount.max()  # so no cap above it is believable
    assert not any(x.cap for x in alone.trials)

    lines = re.search("<pre>(.*?)</pre>", output.page(alone), re.DOTALL)[1]
    (file := tmp_path / "scenarios.csv").write_text(lines, "utf-8")
    told = study_of(events, family="gpd", scenarios=file, max_loss=[str(2 * alone.total["var"])])
    assert told.fit.assumptions["scenarios"] == (verdict.best(alone).scenario,)
    assert verdict.overall(told)[0] != findings.FAILS and np.isfinite(told.total["es"])
    assert spread(told.total) < 10 and spread(told.total) < spread(alone.total) / 2


def test_a_cap_is_shown_as_an_assumption_beside_the_figure_without_it():
    events = history(400, sizes=op.severity.gpd(0.9, 100), names=("a", "b"))
    cap = 2 * float(events.amount.max())
    study = study_of(events, max_loss=[f"{cap / 1e3}k", f"B = {1.5 * cap}"])
    assert study.fit.assumptions["max_loss"] == pytest.approx({"a": cap, "b": 1.5 * cap})
    free = op.loss_distribution(op.fit(events).model).value_at_risk(0.999)
    assert study.without["cap"] == pytest.approx(free, rel=2e-3)
    assert f"Without your cap {study.money(study.without['cap'])}" in first_screen(study)
    assert "your cap" in verdict.overall(study)[1] and "with this cap" not in first_screen(study)


def test_a_scenario_that_the_record_refutes_fails():
    study = study_of(history(500), scenarios=pd.DataFrame({"loss": [3000], "years": [100]}))
    assert verdict.overall(study)[0] == findings.FAILS
    assert "Revise the scenario" in headline(study)


def finding(study, start):
    return next(x for x in findings.findings(study) if x.question.startswith(start))


def test_the_names_of_categories_do_not_reach_the_verdict():
    verdicts = []
    for names in [("a", "b"), ("Client conflicts of interest", "Fines: late reporting is a gap")]:
        scenario = pd.DataFrame({"loss": [5e5], "years": [100], "category": names[:1]})
        study = study_of(history(80, names=names), scenarios=scenario)
        assert all(findings.pressing(study)["warning"].str.contains(x).any() for x in names)
        verdicts.append([x.status for x in findings.findings(study)] + [verdict.overall(study)])
        assert finding(study, "Is the record whole").status == findings.SOUND
        assert finding(study, "Do your assumptions").status == findings.CAUTION
    assert verdicts[0] == verdicts[1]


def test_every_kind_that_the_findings_or_the_manual_name_exists():
    kinds = {name.partition(":")[0] for name in catalogue()}
    answered = {x for x in kinds if {"reason", "remedy"} <= {*Finding(x).entry}}
    assert {*findings._INCOMPLETE, *findings._MOVING, *findings._MISFITS} <= answered
    slight = {"reading", "window", "threshold", "exposure", "lag", "accuracy", "repaired matrix"}
    assert kinds - answered == slight | {"booking dates", "shared trend"}
    manual = (Path(__file__).parents[2] / "book/manual/warnings.md").read_text("utf-8")
    assert {*re.findall(r"^\| `([a-z ]+)` \| .+ \| .+ \|$", manual, re.MULTILINE)} == kinds


@pytest.mark.parametrize("past", [2, 0.1])
def test_old_years_are_held_against_the_capital_of_their_own_exposure(past):
    events = history(3000)
    early = events.date < "2015"
    kept = np.where(early, past, 1) / max(past, 1) > np.random.default_rng(1).random(len(events))
    study = study_of(
        events[kept], exposure=pd.DataFrame({"date": ["2010", "2015"], "size": [past, 1]})
    )
    assert finding(study, "Does it cover").status == findings.SOUND
    own = op.loss_distribution(study.fit.model, past).value_at_risk(0.999)
    ratios = study.scaled / study.record
    assert [ratios.iloc[0], ratios.iloc[-1]] == pytest.approx(
        [study.total["var"] / own, 1], rel=0.01
    )


def test_time_with_no_exposure_is_not_a_period_without_losses():
    events = history(600)
    exposure = pd.DataFrame({"date": ["2010", "2013", "2016"], "size": [1, 0, 1]})
    study = study_of(
        events[~events.date.dt.year.between(2013, 2015)], exposure=exposure, window=0.5
    )
    assert len(study.scaled) == 14 and study.scaled.min() > 0


def test_a_tail_that_bends_down_inside_the_record_does_not_pass():
    events = history(1500, sizes=op.severity.gpd(1, 100))
    bent = events.assign(amount=np.minimum(events.amount, 2000 * (events.amount / 2000) ** 0.1))
    study = study_of(bent, tail_from=["0"])
    sizes = finding(study, "Do the severity")
    assert sizes.status == findings.FAILS and "above the largest on record" in sizes.text

    advised = re.search(r"--tail-from (\S+)\)", verdict.next_steps(study)[0])[1]
    assert 1000 < float(advised) < 4000  # the bend is at 2,000
    for mended in (study_of(bent, tail_from=[advised]), study_of(bent)):
        assert "tail too heavy" not in {x.kind for x in mended.fit.warnings}
        assert mended.total["var"] < 2 * mended.record.max()


def test_an_expected_loss_far_above_the_record_fails():
    events = history(500)
    usual = study_of(events)
    assert finding(usual, "Does the record bear").status == findings.SOUND
    assert usual.average == pytest.approx(usual.record.mean(), rel=0.01)
    study = study_of(events, scenarios=pd.DataFrame({"loss": [1e8], "years": [100]}))
    assert study.total["expected_loss"] > 5 * study.average
    assert finding(study, "Does the record bear").status == findings.FAILS


@pytest.mark.parametrize("assumed", ["scenario", "cap"])
def test_an_assumption_that_moves_the_figure_twofold_leads_the_verdict(assumed):
    events = history(400, sizes=op.severity.gpd(0.7, 100))
    given = {"max_loss": [str(1.01 * events.amount.max())]}
    if assumed == "scenario":
        given = {"scenarios": pd.DataFrame({"loss": [20 * events.amount.max()], "years": [100]})}
    status, sentence = verdict.overall(study_of(events, **given))
    assert status != findings.SOUND
    assert re.match(f"[^:]+: your {assumed} (raises|lowers) it by a factor of", sentence)


def test_the_figure_at_each_start_is_that_of_a_fit_with_that_start():
    events = history(300, sizes=op.severity.lognormal(8, 1.5))
    study = study_of(events)
    assert study.starts["tail_events"].tolist() == [300, 152, 77, 39, 20]
    assert study.starts["weight"].sum() == pytest.approx(1)
    for row in study.starts.iloc[[0, -1]].itertuples():
        fixed = study_of(events, tail_from=[str(row.tail_from)])
        # The median of 100 evenly spaced draws is good to a few of their steps.
        steps = np.log(row.var_high / row.var_low) / 20
        assert abs(np.log(fixed.total["var"] / row.var)) < steps
        assert fixed.starts.set_index("tail_from").at[row.tail_from, "weight"] == 1
    advised = re.search("--tail-from ([^<]+)</code>", output.page(study))[1]
    assert study_of(events, tail_from=[advised]).fit.severity["tail_from"].item() == float(advised)


def test_a_start_can_be_given_for_all_categories_and_for_one():
    events = history(400, names=["a", "b"] * 49 + ["a", "thin"])
    fit = study_of(events, tail_from=["4k", "B=6000"]).fit
    assert fit.assumptions["tail_from"] == {"a": 4000, "b": 6000}
    with pytest.raises(ValueError, match="--tail-from must be AMOUNT or CATEGORY=AMOUNT"):
        study_of(events, tail_from=["high"]).fit  # noqa: B018


def test_amounts_cut_at_a_limit_are_named_and_the_cap_settles_it():
    events = history(1000)
    events["amount"] = events.amount.clip(upper=12_000)
    cut, capped = study_of(events), study_of(events, max_loss=["12000"])
    assert finding(cut, "Do the severity").status == findings.FAILS
    assert "--max-loss 12000" in first_screen(cut)
    assert finding(capped, "Do the severity")[1:3] == (findings.SOUND, "Yes.")
    assert not {"limit", "tail too heavy", "heap"} & set(capped.warnings["kind"])


def test_skipped_rows_of_unknown_amounts_are_not_said_to_hold_little():
    events = history(300).astype({"amount": object})
    events.loc[:99, "amount"], events.loc[100, "date"] = "unknown", None
    study = study_of(events)
    assert "Rows skipped: 101, some with unknown amounts." in first_screen(study)
    assert finding(study, "Is the record").status == findings.CAUTION


def test_more_rows_of_unknown_money_than_losses_come_first():
    events = history(300, sizes=op.severity.gpd(0.7, 100)).astype({"amount": object})
    events.loc[:199, "amount"] = "unknown"
    study = study_of(events)
    assert verdict.overall(study)[1].startswith("Do not set capital by this figure yet: many rows")
    assert verdict.next_steps(study)[0].startswith("Fill in the amounts")


def test_a_step_that_the_verdict_does_not_explain_gives_its_own_reason():
    events = growing(400).astype({"date": object})
    events.loc[0, ["date", "amount"]] = None, events.amount.sum()
    study = study_of(events)
    assert "sizes" not in verdict.overall(study)[1]
    assert verdict.next_steps(study)[1].startswith("Also, the sizes of losses have changed. If")


def test_rows_that_repeat_their_events_amount_fail_until_the_user_says_what_they_are():
    events = history(200).assign(ref=range(1, 201))
    twice = pd.concat([events, events])
    assert "--event-rows" in verdict.next_steps(study_of(twice, event="ref"))[0]
    told = study_of(twice, event="ref", event_rows="repeats")
    assert told.record.sum() == pytest.approx(events["amount"].sum())
    assert finding(told, "Is the record").status == findings.SOUND


def test_a_swing_that_brings_a_caution_is_no_sound_answer():
    events = history(2000)
    events["amount"] *= np.exp(0.5 * np.sin(events.date.astype("int64").rank(pct=True) * 40))
    study = study_of(events)
    assert finding(study, "Were the sizes")[1:3] == ("Caution", "No. They swing: see the warnings.")
    assert verdict.next_steps(study)[0] == findings.usual("swing").remedy


def test_a_law_that_is_too_light_is_weighed_by_the_money_on_record():
    events = history(1000, names=("a", "b"))
    events.loc[events.category == "a", "amount"] *= 30
    events.loc[1, "amount"] = events.amount.sum() / 3
    study = study_of(events, family="lognormal")
    assert study.parts["b"] < 0.1 and study.capital.at["b", "var"] < events.amount.max()
    assert "too large for the lognormal law" in first_screen(study)
    assert findings.misfit(study, "b") == "tail too light" and not findings.misfit(study, "a")


def test_warnings_give_amounts_in_the_pages_unit():
    events = history(300).query("amount > 2000")
    study = study_of(events, threshold=2500, max_loss=["90000"], unit="EUR thousand")
    said = " ".join(study.warnings["warning"])
    assert "threshold of 2.5 million EUR" in said and "exceed 90 million EUR" in said
    assert "threshold of 2,500," in " ".join(study.fit.warnings)


def test_sizes_that_no_law_fits_fail():
    events = history(1500)
    events["amount"] *= np.resize([1, 100, 10_000], len(events))
    status, sentence = verdict.overall(study_of(events, tail_from=["0"]))
    assert status == findings.FAILS and "does not fit the sizes" in sentence


def test_a_model_that_the_record_has_beaten_fails_even_if_rates_fell():
    events = history(3000)
    events = events[(events.date < "2014") | (events.index % 5 == 0)]
    study = study_of(events, rate_level="falling")
    assert (study.record > study.total["var"]).sum() >= 3
    assert verdict.overall(study)[0] == findings.FAILS
    assert "the record has already exceeded it" in headline(study)


@pytest.mark.parametrize(
    ("missing", "named", "clause"),
    [
        (lambda x: x.date.between("2013", "2015-12-31"), "gap", "has a gap"),
        (
            lambda x: (pd.Timestamp("2020") - x.date).dt.days < 1000 * (x.index % 100) / 100,
            "late reporting",
            "reported late",
        ),
        (lambda x: x.date > "2017", "Nothing was recorded after", "falls silent"),
    ],
    ids=["gap", "late reporting", "silent end"],
)
def test_time_that_was_not_observed_reaches_the_first_screen(missing, named, clause):
    events = history(1000)
    study = study_of(events[~missing(events)], end="2019")
    assert clause in verdict.overall(study)[1]
    assert named in first_screen(study).partition("Warnings")[2]


def test_skipped_money_reaches_the_verdict():
    events = history(300).astype({"date": object})
    events.loc[0, ["date", "amount"]] = None, 3 * events.amount[1:].sum()
    status, sentence = verdict.overall(study_of(events))
    assert status == findings.FAILS and "skipped rows hold 75% of the money" in sentence


@pytest.mark.parametrize(("window", "period"), [(0.25, "QS"), (2, "2YS")])
def test_another_window_is_set_beside_periods_of_its_own_length(window, period):
    events = history(400)
    study = study_of(events, window=window, start="2010", end="2019")
    totals = events.resample(period, on="date").amount.sum()
    assert study.record.to_dict() == pytest.approx(totals.to_dict())
    pd.testing.assert_frame_equal(study.capital, study.fit.capital(window=window))


def test_warnings_are_ranked_by_their_categorys_part_in_the_figure():
    events = history(400, names=["large"] * 39 + ["small"])
    events.loc[events.category == "small", "amount"] = 1.5
    study = study_of(events, threshold=0)
    (row,) = study.warnings[study.warnings.warning.str.contains("same amount")].itertuples()
    assert row.effect < 0.01 and row.Index not in findings.pressing(study).index
    assert study.warnings.effect.is_monotonic_decreasing


def test_columns_of_a_register_reach_the_reader():
    events = history(120, names=("a", "b")).assign(line="retail", back=1.0, ref=np.arange(120) // 2)
    study = study_of(
        events, amount="amount", category=["line", "category"], event="ref", recovery="back"
    )
    assert len(study.fit.events) == 60 and sorted(study.ranked) == ["retail / a", "retail / b"]
    assert "net of the recoveries in “back”" in first_screen(study)


@pytest.mark.parametrize(
    ("header", "unit", "shown"),
    [
        ("Loss (10,000 CNY)", None, "15.1 million CNY"),
        ("Loss (10,000 CNY)", "CNY", "15.1 million CNY"),
        ("Loss (10,000 CNY)", "万元", "15.1 million CNY"),
        ("Loss (10,000 CNY)", "1 CNY", "1,510 CNY"),
        ("Loss", "USD million", "1.51 billion USD"),
        ("Loss", "thousands of people", "1.51 million people"),
        ("Loss (EUR)", "thousand", "1.51 million EUR"),
        ("Loss", "mil BRL", "1,510 mil BRL"),
    ],
)
def test_amounts_are_shown_in_their_true_unit(header, unit, shown):
    losses = op.read_losses(pd.read_csv(io.StringIO(f'date,"{header}"\n2020-01-13,5\n')))
    losses = with_unit(losses, unit) if unit else losses
    assert Money(losses.scale, losses.currency)(1510) == shown
    assert sum("amount of 1 " in x for x in losses.notes) <= 1


@pytest.mark.parametrize(
    ("events", "options"),
    [
        (history(3, years=0.5), {}),
        (history(1), {"start": "1900", "end": "2020"}),
        (history(1), {"start": "1900", "end": "2020", "level": 0.9}),
        (history(60).assign(amount=500.0), {}),
        (history(90, names=("a", "b")).assign(date=lambda x: x.date.dt.year), {"window": 0.25}),
    ],
    ids=["three losses", "one loss", "no capital", "one amount", "years only"],
)
def test_thin_data_give_a_whole_report_that_is_not_called_sound(events, options, tmp_path):
    study = output.write(Options(events, **options), tmp_path)
    assert verdict.overall(study)[0] != findings.SOUND
    assert not re.search(r"\b(nan|inf)\b", (tmp_path / "report.html").read_text("utf-8"))
    assert op.load_model(tmp_path / "model.json") == study.fit.model


def growing(n=1000):
    events = history(n, names=("a", "b"))
    return events.assign(amount=events.amount * 1.12 ** (events.date.dt.year - 2019))


def test_sizes_that_grow_reach_the_verdict_and_the_first_screen():
    study = study_of(growing())
    assert finding(study, "Were the sizes").status == findings.CAUTION
    assert "the sizes of losses have changed" in verdict.overall(study)[1]
    assert "grown by 1" in first_screen(study) and "--inflation" in verdict.next_steps(study)[0]
    assert "value at risk is" not in first_screen(study)  # so the figure is given once


def test_an_adjustment_that_doubles_the_figure_is_on_the_first_screen():
    events, options = history(1500), {"level": 0.9, "window": 0.5}
    events["amount"] *= 1.4 ** (events.date.dt.year - 2019)
    study, refused = (study_of(events, ignore=x, **options) for x in ([], ["size change"]))
    without = study.adjustments.set_index("kind").at["size change", "var_without"]
    assert without == pytest.approx(refused.total["var"], rel=1e-3)
    said = f"the figure would be {study.money(without)}."
    assert said in first_screen(study) and said in headline(study)
    assert "Without that" not in headline(refused) and "you asked" in first_screen(refused)


@pytest.mark.parametrize("form", ["0.12", "file"])
def test_inflation_answers_them(form, tmp_path):
    if form == "file":
        rows = (f"{year},{1.12 ** (year - 2010):.4f}" for year in range(2010, 2020))
        (form := tmp_path / "prices.csv").write_text("\n".join(["Year,CPI", *rows]), "utf-8")
    study = study_of(growing(500), inflation=str(form))
    assert finding(study, "Were the sizes").text.startswith("Yes")
    assert "last day’s prices" in (screen := first_screen(study)) and "on record " not in screen
    assert study.fit.severity["largest"].max() == study.losses.events["amount"].max()


def test_inflation_may_be_a_percentage():
    percent, plain = (study_of(growing(500), inflation=x).fit for x in ("12%", "0.12"))
    assert percent.model == plain.model


def test_inflation_that_is_no_rate_and_no_file_is_named():
    with pytest.raises(ValueError, match="--inflation must be a yearly rate.* got 'high'"):
        study_of(growing(50), inflation="high").fit  # noqa: B018


@pytest.mark.parametrize("kind", ["size change", "swing"])
def test_an_ignored_movement_is_still_reported(kind):
    events = growing()
    if kind == "swing":
        events = history(2000)
        events["amount"] *= np.exp(0.5 * np.sin(events.date.astype("int64").rank(pct=True) * 40))
    study = study_of(events, ignore=[kind])
    assert finding(study, "Were the sizes").status == findings.CAUTION
    assert kind not in set(study.adjustments["kind"])


def test_the_remedy_for_sizes_goes_the_way_that_they_moved():
    events = history(1000, names=("a", "b"))
    shrinking = events.assign(amount=events.amount * 0.88 ** (events.date.dt.year - 2019))
    grown, shrunk = (finding(study_of(x), "Were the sizes").remedy for x in (growing(), shrinking))
    assert "falling" in shrunk and "falling" not in grown


def test_a_narrow_interval_is_not_called_sound_under_a_rejected_figure():
    study = study_of(history(2000), scenarios=pd.DataFrame({"loss": [3000], "years": [100]}))
    assert spread(study.total) < 2 and verdict.overall(study)[0] == findings.FAILS
    assert finding(study, "Do the data").status == findings.UNTESTED
    assert not any("more losses" in x for x in verdict.next_steps(study))


@pytest.mark.parametrize("unit", [None, "EUR", "$ thousand", "EUR million"])
def test_a_threshold_gives_the_same_fit_when_it_is_typed_back(unit):
    events = history(900).query("amount > 2000").round({"amount": 2})
    study = study_of(events, unit=unit)
    printed = re.search("losses of (.+?) or more", first_screen(study))[1]
    assert study.fit.threshold == events["amount"].min()
    assert study_of(events, unit=unit, threshold=printed).fit.model == study.fit.model


def test_a_page_has_one_kind_of_correlation_and_names_it(tmp_path):
    events = history(900, names=("a", "b", "c"))
    events.loc[events.category == "c", "amount"] = op.severity.gpd(0.9, 100).rvs(300, rng=0)
    study = output.write(Options(events, family="gpd", no_pooling=True), tmp_path)
    assert set(study.correlation["of"]) == {"amounts", "counts"}
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "on this page is of <b>counts</b>" in page and "of amounts, with" not in page
    for pair in pairs.listed(study):
        assert pair.cells[-1].corr == study.matrix[1].at[pair.first, pair.second]
    assert pd.read_csv(tmp_path / "correlation_matrix_about.csv")["of"].item() == "counts"
