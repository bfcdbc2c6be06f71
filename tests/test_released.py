"""What has been released. Nothing leaves these lists, and whatever is public stays for good."""

import dataclasses
import inspect
from operator import attrgetter

import numpy as np
import pandas as pd
import pytest

import oprisk_lib as op
from oprisk_lib._book.chapters import defaults, find
from oprisk_lib._cli import _parser, main

CALLS = """
Category(frequency, severity)
Poisson(rate)
ShotNoise(a, tau, gamma)
Model(categories, c=0, *, shocks=None)
Model(categories, c=0, *, swing=None)
Swing(sd, tau, categories=None)
Swing.moves(self, name)
Swing.among(self, names)
Model.mean(self, window=1)
Model.cov(self, window=1)
Model.corr(self, window=1)
Model.counts(self)
Model.intensity_cov(self, lag=0)
save_model(model, path)
load_model(path)
simulate(model, years, window=1, rng=None, *, workers=1, executor=None)
simulate_events(model, years, rng=None)
simulate_intensity(model, years, step, rng=None)
loss_distribution(model, window=1, *, rtol=1e-4, rng=0)
loss_distribution(model, window=1, *, rates=None)
simulate(model, years, window=1, rng=None, *, rates=None)
severity.insured(law, deductible=0, limit=np.inf)
LossDistribution.value_at_risk(self, level)
LossDistribution.expected_shortfall(self, level)
LossDistribution.shares(self, level)
LossDistribution.error(self, level)
LossDistribution.interval(self, level)
LossDistribution.cdf(self, x)
read_losses(source, *, date=None, category=None, amount=None, dayfirst=None, decimal=None)
read_losses(source, *, currency=None, encoding=None, sheet=None)
Losses(events, skipped, notes, resolution, columns, currency, name)
fit(losses, *, start=None, end=None, threshold=None, exposure=None)
fit(losses, *, rate_level="current", family=None)
fit(losses, *, scenarios=(), max_loss=None, pooling=True, prior=op.Prior())
fit(losses, *, inflation=None, ignore=(), tail_from=None)
Fit.totals(self, window=1, of="amounts")
read_losses(source, *, event=None, recovery=None, event_rows=None)
read_scenarios(source, *, decimal=None, encoding=None, sheet=None, like=None)
Scenario(loss, years, category=None, factor=2)
Prior(k, sigma, b, alpha, families)
Fit.draw(self, rng=None)
Fit.capital(self, level=0.999, window=1, rng=0, *, draws=None)
Fit.capital(self, level=0.999, window=1, rng=0, *, deductible=None, limit=None)
Fit.forecast(self, window=1, level=0.999, rng=0, *, ahead=0)
Fit.correlation(self, window=1, of="amounts")
Fit.correlation_matrix(self, window=1, of="amounts")
fit_totals(table)
TotalsFit.correlation(self, window=1)
TotalsFit.correlation_matrix(self, window=1)
window_covariance(kernel, window=1, *, peaks=())
Fit.assuming(self)
Fit.checks(self, rng=0)
Model.with_severities(self, severities)
shortcuts(model, level=0.999, *, window=1, rtol=1e-4, draws=1 << 17, rng=0)
severity.capped(law, cap)
severity.burr(alpha, c, k)
severity.gamma(alpha, beta)
severity.gpd(k, sigma)
severity.lognormal(mu, sigma)
severity.weibull(a, b)
severity.spliced(body, tail, at, tail_probability)
severity.truncated(base, threshold)
severity.Severity.cdf(self, x)
severity.Severity.sf(self, x)
severity.Severity.logsf(self, x)
severity.Severity.logpdf(self, x)
severity.Severity.ppf(self, p)
severity.Severity.isf(self, p)
severity.Severity.mean(self)
severity.Severity.var(self)
severity.Severity.moment(self, order)
severity.Severity.limited_moment(self, limit, order=1)
severity.Severity.rvs(self, size, rng=None)
published.var_r(category, dt=0.005)
published.var_q(category, window=1, dt=0.005)
published.cov_r(model, dt=0.005)
published.cov_q(model, window=1, dt=0.005)
published.simulate(model, years=100, window=1, rng=None, *, dt=0.005, paths=1)
published.simulate(model, years=100, window=1, rng=None, *, workers=1, executor=None)
published.stepped_moments(category, window=1, dt=0.005, years=100, *, stationary=False)
published.orx_starts(count=1000, rng=None)
published.fit_orx(start)
published.Parameters(a, tau, gamma, c)
published.Parameters.mean(self, window=1)
published.Parameters.cov(self, window=1)
published.Parameters.misfit(self)
orx.annual_counts()
orx.annual_losses()
orx.summary()
orx.tables()
"""
RUN = "workers scheduler checkpoints"
CHAPTERS = {
    "01_homogeneous_poisson": f"nu_r dt window alpha beta {RUN}",
    "02_inhomogeneous_model": f"a tau gamma dt window alpha beta {RUN}",
    "03_variance_mismatch": f"a tau gamma dt alpha beta {RUN}",
    "04_two_series_covariance": f"a1 tau1 gamma1 a2 tau2 gamma2 c dt window fraction {RUN}",
    "05_orx_application": f"tau tau_low tau_high window {RUN}",
    "06_capital": "level a1 tau1 gamma1 a2 tau2 gamma2 c tau tau_low tau_high sigma_low sigma_high",
    "07_your_own_losses": """file date category amount no_category dayfirst decimal currency
        encoding sheet start end threshold exposure rate_level family level unit export
        event recovery scenarios max_loss no_pooling no_prior window inflation ignore
        event_rows tail_from""",
    "08_what_ten_years_can_tell": "years memory cluster c",
    "09_when_sizes_move": "sd theta rate sigma level sigma_low sigma_high",
    "10_beyond_the_papers_model": """tau cluster share lag file date category amount dayfirst
        busiest degree""",
    "11_given_today": "a tau gamma level sigma_low sigma_high",
}
COMMANDS = [
    "book --out x --strict",
    "run 3 --out x -p tau 2 -p seed 1",
    "report x --out x --date x --amount x --category x --dayfirst --decimal , --currency EUR",
    "report x --no-category --monthfirst --encoding x --sheet x --start 2010 --end 2020",
    "report x --threshold 1 --exposure x --rate-level current --family gpd --scale quick",
    "report x --rate-level average --level 0.99 --unit x --seed 1 --scale paper",
    "report x --category x --category y --event x --recovery x --window 2.25 --no-pooling",
    "report x --scenarios x --max-loss 1e9 --max-loss x=1e8 --rate-level falling --no-prior",
    "report x --inflation 0.03 --ignore gap --ignore swing --event x --event-rows running",
    "report x --tail-from 1e6 --tail-from x=2e6",
    "correlation x --window 2 --out x --rows totals --date x --category x --amount x --sheet x",
    "correlation x --rows losses --start 2010 --end 2020 --threshold 1 --max-loss 1e9",
]
FREQUENCY = """events mean_rate rate rate_low rate_high rate_basis cluster_size cluster_size_low
    cluster_size_high tau tau_low tau_high p_value p_adjusted model tau_identified converged trend
    season weekday month_end ceased"""
TABLES = {
    "adjustments": "kind categories date size var_without action",
    "backtest": """start end observed mean low high log_score poisson_mean poisson_low poisson_high
        poisson_log_score amount amount_median amount_low amount_high""",
    "capital": """category expected_loss var var_low var_high es es_low es_high share share_low
        share_high""",
    "correlation_by_horizon": """first second of window corr corr_low corr_high from_counts
        from_sizes observed informative""",
    "correlation_by_window": """first second window observed fitted low high p_value p_adjusted fits
        departure p_window""",
    "correlation_matrix": "category",
    "findings": "question status text",
    "forecast": "start end count count_low count_high amount amount_low amount_high",
    "frequency": f"category {FREQUENCY}",
    "horizons": "method capital change standard_error correlation note",
    "severity": """category family parameters log_likelihood delta_bic status anderson_darling
        verdict var total_var weight tail_from tail_events""",
    "shared_shocks": "first second c c_low c_high p_value p_adjusted shared",
    "size_by_year": "year observed fitted low high",
    "skipped": "line reason amount",
    "summary": """file unit scale net_of level window var var_low var_high es var_without_scenarios
        var_without_cap worst_on_record status verdict next made_by expected_loss threshold start
        end options seed sha256""",
    "tail_starts": "category tail_from tail_events weight var var_low var_high",
    "variance_by_window": """category window observed fitted low high poisson_low poisson_high
        poisson_p_value p_value p_adjusted fits departure p_window""",
    "warnings": "subject warning effect kind",
}


def missing(names, present):
    return set(names.split()) - set(present)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("released") / "losses.csv"
    dates = pd.Timestamp("2015-01-01") + pd.to_timedelta(rng.integers(0, 2900, 400), unit="D")
    events = {"date": dates, "category": ["a", "b"] * 200, "amount": rng.lognormal(8, 1, 400)}
    pd.DataFrame(events).round({"amount": 2}).to_csv(path, index=False)
    return path


@pytest.mark.parametrize("call", CALLS.strip().splitlines())
def test_arguments_keep_their_names_places_and_defaults(call):
    name, arguments = call.split("(", 1)
    then = inspect.signature(eval(f"lambda {arguments[:-1]}: 0")).parameters
    target = attrgetter(name)(op)
    signature = inspect.signature(target)
    for place, (key, old) in enumerate(then.items()):
        new = signature.parameters[key]
        assert old.default in (old.empty, new.default)
        if old.kind is old.POSITIONAL_OR_KEYWORD:
            assert (new.kind, list(signature.parameters)[place]) == (old.kind, key)
    signature.bind(**then)  # no new argument is required
    if dataclasses.is_dataclass(target):
        assert set(then) <= {x.name for x in dataclasses.fields(target)}


def test_attributes_and_columns(file):
    losses = op.read_losses(file)
    fit = op.fit(losses)
    category = op.Category(op.ShotNoise(1, 1, 1), op.severity.gamma(1, 1))
    for thing, names in [
        (fit, "model warnings start end threshold events frequency severity"),
        (fit, "assumptions years laws shared_shocks samples adjustments"),
        (fit.warnings[0], "subject effect categories kind"),
        (losses, "scale unit"),
        (fit.model, "categories c shocks swing"),
        (category.frequency, "rate"),
        (op.loss_distribution(category), "method message"),
        (op.published.stepped_moments(category), "mean variance sample_variance"),
    ]:
        assert not missing(names, dir(thing))
    for table, names in [
        (losses.events, "date category amount"),
        (losses.columns, "date category amount"),
        (losses.skipped, TABLES["skipped"]),
        (fit.events, "date category amount"),
        (fit.frequency, FREQUENCY),
        (fit.severity, "events family parameters mean sd observed_mean largest"),
        (fit.severity, "anderson_darling verdict weight sample_size sample_largest"),
        (fit.severity, "tail_from tail_events"),
        (
            fit.correlation(),
            "first second corr corr_low corr_high of from_counts from_sizes observed",
        ),
        (op.simulate_events(fit.model, 1, rng=0), "time category amount"),
        (op.orx.summary(), "mean variance severity"),
        (op.orx.tables(), "events losses years"),
    ]:
        assert not missing(names, table)


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_chapters_and_their_parameters(chapter):
    assert find(chapter[:2]).stem == chapter
    assert not missing(f"seed scale {CHAPTERS[chapter]}", defaults(find(chapter)))


@pytest.mark.parametrize("command", COMMANDS)
def test_flags(command):
    assert _parser().parse_args(command.split()).command == command.split()[0]


def test_the_version_flag(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"{op.__version__}\n"


def test_the_reports_files_and_their_columns(file):
    out = file.parent / "out"
    assert main(["report", str(file), "--out", str(out)]) == 0
    assert not missing("report.html model.json", (x.name for x in out.iterdir()))
    lost = {name: missing(x, pd.read_csv(out / f"{name}.csv")) for name, x in TABLES.items()}
    stamp = f"oprisk {op.__version__}"
    assert all(stamp in (out / x).read_text("utf-8") for x in ("report.html", "summary.csv"))
    assert not {name: columns for name, columns in lost.items() if columns}
