"""The built book as a reader handles it: taps, Back, links, downloads and stored settings."""

import itertools
import re
from urllib.parse import urlsplit

import nbformat
import pytest

MISMATCH = "chapters/03_variance_mismatch.html"
LABEL = 8 / 72 * 160  # the pixels of a figure's smallest label: 8 points, at 160 to the inch


def test_a_tap_opens_each_figure_with_labels_that_can_be_read(phone, site):
    page = phone(site / "chapters/09_when_sizes_move.html")
    figures, large = page.locator("article figure").all(), page.locator("dialog.zoom img")
    size = f"x => {LABEL} * x.width / x.naturalWidth"
    assert min(x.locator("img").evaluate(size) for x in figures) < 7
    for figure, way in zip(figures, itertools.cycle(["img", "button"])):
        figure.locator(way).tap()
        assert large.get_attribute("alt") == figure.locator("img").get_attribute("alt")
        assert large.is_visible() and large.evaluate(size) >= 12
        page.get_by_role("button", name="Close", exact=True).tap()
        assert large.is_hidden()


def test_after_back_the_sliders_agree_with_their_figures(phone, site):
    page = phone(site / "index.html")

    def state():
        return page.locator(".live :is(input, output)").evaluate_all("all => all.map(x => x.value)")

    start = state()
    for slider in page.get_by_role("slider").all():
        slider.press("End")
    moved = state()
    page.goto((site / "references.html").as_uri())
    page.go_back()
    page.evaluate("window.fitted")
    assert moved != start and state() in (start, moved)


def test_the_curves_stay_in_their_chart_at_every_corner_of_the_sliders(phone, site):
    page = phone(site / MISMATCH)
    sliders, tops = page.locator(".sliders input").all(), set()
    for keys in itertools.product(["Home", "End"], repeat=len(sliders)):
        for slider, key in zip(sliders, keys, strict=True):
            slider.press(key)
        boxes = "all => all.map(x => x.getBBox()).map(x => [x.y, x.y + x.height])"
        grid = page.locator(".sliders svg path[d*=H]").evaluate_all(boxes)
        for top, bottom in page.locator(".sliders polyline").evaluate_all(boxes):
            assert grid[-1][0] - 0.01 <= top <= bottom <= grid[0][0] + 0.01
        tops.add(page.locator(".sliders text[text-anchor=end]").last.text_content())
    assert len(tops) > 1


@pytest.mark.parametrize("name", ["index.html", "questions.html"])
def test_links_to_chapters_land_on_a_heading_and_are_large_enough_to_tap(phone, site, name):
    links = phone(site / name).locator("article a[href^='chapters/']:visible")
    places = [*map(urlsplit, links.evaluate_all("all => all.map(x => x.getAttribute('href'))"))]
    sides = "all => all.map(x => x.getBoundingClientRect()).flatMap(x => [x.width, x.height])"
    assert len(places) > 7 and min(links.evaluate_all(sides)) >= 32
    for place in places:
        if place.path.startswith("chapters/01") and not place.fragment:
            continue  # the beginning of the book
        after = (site / place.path).read_text("utf-8").partition(f' id="{place.fragment}"')[2]
        assert re.match(r'>(</span>|<span id="[\w-]+">|\s)*<h[23]>', after), place


@pytest.mark.parametrize("label", ["variance-check", "stepped-sweep-check"])
def test_a_link_to_a_check_opens_its_fold_and_no_other(phone, site, label):
    page = phone(site / MISMATCH)
    assert page.locator("article details[open]").count() == 0
    page.evaluate(f"location.hash = '{label}'")
    assert "passes" in page.locator("article details[open]").inner_text()


def test_a_search_result_quotes_no_folded_code(phone, site):
    html = (site / MISMATCH).read_text("utf-8")
    text = phone(site / "search.html").evaluate("html => Search.htmlToText(html)", html)
    assert "fill_between" in html and "fill_between" not in text and "An area is not" in text


def test_another_books_dark_setting_leaves_this_one_light_and_is_kept(phone, site):
    page = phone(site / "questions.html")
    colours = "[document.body, document.querySelector('td p')].map(x => getComputedStyle(x))"
    colours += ".map(x => [x.color, x.backgroundColor])"
    light = page.evaluate(colours)
    page.evaluate("localStorage.mode = localStorage.theme = 'dark'")
    page.reload()
    found, kept = page.evaluate(colours), page.evaluate("localStorage.mode")
    page.evaluate("localStorage.clear()")
    assert found == light and kept == "dark"


def test_the_download_button_saves_a_notebook_from_disk(phone, site):
    page = phone(site / MISMATCH)
    page.get_by_role("button", name="Download this page").tap()
    with page.expect_download() as download:
        page.locator(".btn-download-source-button").tap()
    assert download.value.suggested_filename == "03_variance_mismatch.ipynb"
    stored = nbformat.read(site / "_sources/chapters/03_variance_mismatch.ipynb", 4)
    assert nbformat.read(download.value.path(), 4) == stored and page.url.endswith(MISMATCH)
