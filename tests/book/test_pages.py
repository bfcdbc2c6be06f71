"""The built book as a reader handles it: taps, Back, links, downloads and stored settings."""

import itertools
from urllib.parse import urlsplit

import nbformat
import pytest

MISMATCH = "chapters/03_variance_mismatch.html"
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
LABEL = 8 / 72 * 160  # the pixels of a figure's smallest label: 8 points, at 160 to the inch


@pytest.fixture
def phone(site, browser):
    with browser.new_context(offline=True, **PHONE) as context:

        def open_(name):
            page = context.new_page()
            page.goto((site / name).as_uri())
            return page

        yield open_


def test_a_tap_opens_each_figure_with_labels_that_can_be_read(phone):
    page = phone("chapters/09_when_sizes_move.html")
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
    page = phone("index.html")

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


def test_the_curves_stay_in_their_chart_at_every_corner_of_the_sliders(phone):
    page = phone(MISMATCH)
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
    from bs4 import BeautifulSoup

    links = phone(name).locator("article a[href^='chapters/']:visible")
    places = [urlsplit(x.get_attribute("href")) for x in links.all()]
    assert len(places) > 7
    assert (
        min(min(x.bounding_box()["height"], x.bounding_box()["width"]) for x in links.all()) >= 32
    )
    for place in places:
        if place.path.startswith("chapters/01") and not place.fragment:
            continue  # the beginning of the book
        page = BeautifulSoup((site / place.path).read_text("utf-8"), "html.parser")
        target = page.find(id=place.fragment)
        first = target.find(True) if target.name == "section" else target
        while first.name == "span":
            first = first.find_next_sibling(True)
        assert first.name in ("h2", "h3"), place


def test_another_books_dark_setting_leaves_this_one_light_and_is_kept(phone):
    page = phone("questions.html")
    colours = "[document.body, document.querySelector('td p')].map(x => getComputedStyle(x))"
    colours += ".map(x => [x.color, x.backgroundColor])"
    light = page.evaluate(colours)
    page.evaluate("localStorage.mode = localStorage.theme = 'dark'")
    page.reload()
    assert page.evaluate(colours) == light and page.evaluate("localStorage.mode") == "dark"


def test_the_download_button_saves_a_notebook_from_disk(phone, site):
    page = phone(MISMATCH)
    page.get_by_role("button", name="Download this page").tap()
    with page.expect_download() as download:
        page.locator(".btn-download-source-button").tap()
    assert download.value.suggested_filename == "03_variance_mismatch.ipynb"
    stored = nbformat.read(site / "_sources/chapters/03_variance_mismatch.ipynb", 4)
    assert nbformat.read(download.value.path(), 4) == stored and page.url.endswith(MISMATCH)
