import os
from functools import cache, partial

import numpy as np
import pytest

import oprisk_lib as op
from oprisk_lib._cli import main


@pytest.fixture
def pair():
    """The two categories of the paper's Fig 5."""
    return {
        "fraud": op.Category(op.ShotNoise(1.5, 1.3, 30), op.severity.gpd(0.15, 50)),
        "errors": op.Category(op.ShotNoise(2, 0.75, 40), op.severity.weibull(5, 0.4)),
    }


@pytest.fixture
def agrees():
    """Assert that the mean of a serially correlated series is within 4.5 standard errors."""

    def check(series, expected, batches=100):
        means = [part.mean() for part in np.array_split(np.asarray(series), batches)]
        error = np.std(means, ddof=1) / np.sqrt(batches)
        assert abs(np.mean(means) - expected) < 4.5 * error, (np.mean(means), expected, error)

    return check


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The built book."""
    out = tmp_path_factory.mktemp("book")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("GITHUB_REPOSITORY", raising=False)
        assert main(["book", "--strict", "--out", str(out)]) == 0
    return out


@pytest.fixture(scope="session")
def browser():
    """Headless Chromium, from the PATH."""
    from playwright.sync_api import sync_playwright

    from oprisk_lib._book.pdf import QUIET, find_browser

    if not (path := find_browser()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def cut_off():
    """Unfold a page, and list the equations and tables that are cut off with no sign of it."""
    script = """async () => {
        document.querySelectorAll(".bd-article details").forEach(x => x.open = true);
        await new Promise(done => setTimeout(done, 100));
        const wide = ".bd-article :is(mjx-math, mjx-container > svg, table)";
        return [...document.querySelectorAll(wide)].filter(x => {
            const {left, right} = x.getBoundingClientRect();
            for (let box = x; box; box = box.parentElement) {
                const {overflowX} = getComputedStyle(box), edge = box.getBoundingClientRect();
                const spills = box === x ? x.scrollWidth > x.clientWidth + 2
                                         : right > edge.right + 2 || left < edge.left - 2;
                if (overflowX === "visible" || !spills) continue;
                const note = (box.closest("div.math") ?? box).previousElementSibling;
                return !(overflowX === "auto" && note?.innerText?.includes("Scroll"));
            }
        }).map(x => x.parentElement.textContent.slice(0, 80));
    }"""
    return lambda page: page.evaluate(script)


@pytest.fixture(scope="session")
def tabs(browser):
    """One offline tab for each set of options. A new one costs more than most tests do."""

    @cache
    def tab(**options):
        page = browser.new_context(offline=True, **options).new_page()
        page.faults = []
        page.on("requestfailed", lambda request: page.faults.append(request.url))
        page.on("pageerror", lambda error: page.faults.append(str(error)))
        return page

    return tab


@pytest.fixture
def visit(tabs):
    """Open a file on a screen as wide as a phone's, with no network, and wait for its layout."""

    def visit_(path, **options):
        page = tabs(**options)
        page.goto("about:blank")
        page.set_viewport_size({"width": 390, "height": 800})
        page.emulate_media(media="screen")
        page.faults.clear()
        page.goto(path.resolve().as_uri())
        page.evaluate("window.fitted")
        return page

    return visit_


@pytest.fixture
def phone(visit):
    """The same with a touch screen."""
    return partial(visit, has_touch=True, is_mobile=True)


@pytest.fixture
def open_offline(visit):
    """Open a page, and assert that it is whole and fits a phone."""

    def open_(path):
        page = visit(path)
        assert not page.faults
        assert page.locator(".math:not(:has(mjx-container))").count() == 0
        assert page.locator("mjx-merror, [data-mjx-error]").count() == 0
        assert page.evaluate("[...document.images].every(x => x.naturalWidth && x.alt)")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        return page

    return open_
