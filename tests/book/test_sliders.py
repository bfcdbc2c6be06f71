"""The sliders, in a browser with no network, against the library."""

import itertools
import math
import re
from statistics import NormalDist

import nbformat
import numpy as np
import pytest

import oprisk_lib as op
from oprisk_lib._base.assets import CHAPTERS
from oprisk_lib._book.single_page import render

MISMATCH = "chapters/03_variance_mismatch.html"
BEYOND = "chapters/10_beyond_the_papers_model.html"
WINDOW = "chapters/01_homogeneous_poisson.html"
PAGES = ["index.html", WINDOW, MISMATCH, BEYOND, "single page"]


def correlations(T, tau, cluster, c, sigma):
    """Of amounts and of numbers. The rate of shocks and the scale of sizes should not matter."""
    frequency = op.ShotNoise(cluster / tau, tau, 7)
    category = op.Category(frequency, op.severity.lognormal(3, max(sigma, 1e-9)))
    model = op.Model({"one": category, "two": category}, c=c)
    return [model.corr(T).iloc[0, 1], model.counts().corr(T).iloc[0, 1]]


def variances(T, tau, cluster, spread):
    """The truth, the paper's formula and its simulation, each over the truth."""
    x = op.Category(
        op.ShotNoise(cluster / tau, tau, 45 / cluster), op.severity.gamma(spread**-2, 3)
    )
    truth = op.Model({"": x}).cov(T).iloc[0, 0]
    simulated = op.published.stepped_moments(x, T).sample_variance
    return [1, op.published.var_q(x, T) / truth, simulated / truth]


def numbers(text):
    return [float(x) for x in re.findall(r"\d+(?:\.\d+)?", text.replace(",", ""))]


@pytest.fixture(scope="module")
def paths(site, tmp_path_factory):
    single = tmp_path_factory.mktemp("single") / "page.html"
    notebook = nbformat.read(CHAPTERS / "03_variance_mismatch.ipynb", 4)
    single.write_text(render(notebook), encoding="utf-8")
    return {name: site / name for name in PAGES} | {"single page": single}


@pytest.mark.parametrize(
    ("name", "library", "windows"),
    [
        ("index.html", correlations, [1e-4, 1 / 365, 1 / 12, 1, 10]),
        (MISMATCH, variances, [0.005, 0.02, 0.25, 1, 10]),  # whole steps that divide a path
    ],
)
def test_the_formulas_are_the_librarys(site, open_offline, name, library, windows):
    figure = open_offline(site / name).locator(".sliders")
    stops = {x["name"]: x["stops"] for x in figure.evaluate("x => x.model.sliders")}
    stops["T"] = windows
    rng = np.random.default_rng(0)
    corners = itertools.product(*((min(x), max(x)) for x in stops.values()))
    inside = zip(*(rng.choice(x, 100).tolist() for x in stops.values()), strict=True)
    settings = [dict(zip(stops, x, strict=True)) for x in [*corners, *inside]]
    drawn = figure.evaluate("(x, settings) => settings.map(s => x.model.curves(s))", settings)
    np.testing.assert_allclose(drawn, [library(**x) for x in settings], rtol=1e-9)


def test_the_lagged_curve_is_the_librarys_on_both_sides_of_the_lag(site, open_offline):
    figure = open_offline(site / BEYOND).locator(".sliders")
    for T in (1 / 365, 0.4, 0.5, 3):
        setting = {"T": T, "tau": 0.25, "s": 5, "p": 0.3, "d": 0.5}
        shared, _, lagged, *_ = figure.evaluate("(x, s) => x.model.curves(s)", setting)
        hump, moved = (
            op.window_covariance(lambda x, d=d: 10 * np.exp(-abs(x - d) / 0.25), T, peaks=[d])
            for d in (0, 0.5)
        )
        assert [shared, lagged] == pytest.approx([hump / (T + hump), moved / (T + hump)])


def test_the_words_and_the_curves_follow_the_keys(site, open_offline):
    page = open_offline(site / "index.html")
    page.get_by_role("slider", name="Memory").focus()
    for key in ["Home", *["ArrowRight"] * 5, "Tab", "End", "Tab", "ArrowLeft", "Tab", "ArrowRight"]:
        page.keyboard.press(key)
    setting = {"tau": 1 / 12, "cluster": 50, "c": 0.75, "sigma": 1.1}

    memory, *others = page.locator(".sliders label span").all_inner_texts()
    assert memory == "a shock fades over 1 month"
    rare = math.exp(1.1 * NormalDist().inv_cdf(0.99))
    assert numbers(" ".join(others)) == [50, 75, 1, 100, round(rare, 1)]
    assert page.get_by_role("slider", name="Memory").get_attribute("aria-valuetext") == memory

    day, month, year = (correlations(T, **setting) for T in (1 / 365, 1 / 12, 1))
    said = numbers(page.inner_text(".sliders output"))
    assert said == [float(f"{x:.2g}") for x in (day[0], month[0], *year)]

    # Read the curves as a person does, against the grid lines at 0 and at 1.
    lines = page.locator(".sliders svg path[d*=H]").all()
    zero, one = (float(re.split("[,H]", x.get_attribute("d"))[1]) for x in (lines[0], lines[-1]))
    expected = np.transpose([correlations(T, **setting) for T in np.geomspace(1 / 365, 10, 121)])
    for curve, values in zip(page.locator(".sliders polyline").all(), expected, strict=True):
        y = np.array([float(x.split(",")[1]) for x in curve.get_attribute("points").split()])
        np.testing.assert_allclose((y - zero) / (one - zero), values, atol=1e-9)


def test_the_shaded_area_is_the_librarys_variance(site, open_offline):
    page = open_offline(site / WINDOW)
    page.get_by_role("slider", name="Window").press("End")
    category = op.Category(op.ShotNoise(a=4, tau=0.5, gamma=7), op.severity.gamma(1, 1))
    counts = op.Model({"": category}).counts()
    dispersion = counts.cov(2).iloc[0, 0] / counts.mean(2).item()
    assert numbers(page.inner_text(".sliders output"))[-1] == float(f"{dispersion:.3g}")

    grid = page.locator(".sliders svg path[d*=H]").all()
    zero, ten = (float(re.split("[,H]", x.get_attribute("d"))[1]) for x in (grid[0], grid[-1]))
    points = page.locator(".sliders polygon").get_attribute("points").split()
    x, y = np.array([point.split(",") for point in points], float).T
    area = np.trapezoid(10 * (y - zero) / (ten - zero), 4 * x / np.ptp(x))
    # The triangle takes 0.025 off a spike that is 0.2 wide. Each of its edges is within one step.
    assert area == pytest.approx(dispersion - 0.025, abs=0.005 * 5 * 2)


def test_a_vanishing_correlation_is_said_in_words(site, open_offline):
    page = open_offline(site / BEYOND)
    page.get_by_role("slider", name="Memory").press("Home")
    page.get_by_role("slider", name="Memory").press("ArrowRight")  # two weeks, which gives 8e-14
    page.get_by_role("slider", name="Lag").press("End")
    assert page.inner_text(".sliders output").endswith("the year has nearly 0.")


def test_the_mismatch_in_words_is_the_librarys(site, open_offline):
    said = numbers(open_offline(site / MISMATCH).inner_text(".sliders output"))
    _, formula, simulated = variances(1, tau=1.2, cluster=1.2, spread=20**-0.5)
    assert said == [
        float(f"{x:.3g}") for x in (100 * formula, 100 * simulated, simulated / formula)
    ]


@pytest.mark.parametrize("name", PAGES)
def test_a_finger_moves_each_slider_and_print_gets_the_picture(paths, phone, cut_off, name):
    page = phone(paths[name])
    picture, sliders = page.locator(".sliders img"), page.locator(".sliders input").all()
    assert len(sliders) >= 3 and picture.is_hidden()
    for slider in sliders:
        before = page.inner_text(".sliders output")
        slider.tap(position={"x": slider.bounding_box()["width"] - 4, "y": 12})
        assert slider.input_value() == slider.get_attribute("max")
        assert page.inner_text(".sliders output") != before
    assert not re.search("NaN|Infinity|undefined", page.inner_html(".sliders .live"))
    assert cut_off(page) == []

    page.emulate_media(media="print")
    assert picture.is_visible() and page.locator(".sliders .live").is_hidden()


@pytest.mark.parametrize("name", ["index.html", "single page"])
def test_without_javascript_the_picture_shows(paths, visit, name):
    page = visit(paths[name], java_script_enabled=False)
    page.set_viewport_size({"width": 1280, "height": 720})
    assert page.locator(".sliders img").bounding_box()["height"] > 150
    assert page.get_by_role("slider").count() == 0
