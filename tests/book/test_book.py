"""The built book, in a browser with no network."""

import re
from pathlib import Path

import pytest

BOOK = Path(__file__).parents[2] / "book"
PAGES = re.findall(r"(?:root|file): (\S+)", (BOOK / "_toc.yml").read_text("utf-8"))
CLIPPED_CONTENTS = """[...document.querySelectorAll(".page-toc a")].filter(link => {
    const text = document.createRange();
    text.selectNodeContents(link);
    const edge = link.closest(".bd-sidebar-secondary").getBoundingClientRect().right;
    return text.getBoundingClientRect().right > Math.min(edge, innerWidth);
}).map(link => link.textContent)"""


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_offline(site, open_offline, cut_off, name):
    page = open_offline(site / f"{name}.html")
    text = page.inner_text("article")
    assert len(text) > 200
    if name not in ("manual/contributing", "manual/rerunning"):  # which explain these roles
        assert not re.search(r"\{(glue|cite|doc|ref|numref|eq)\b|\$\$", text)
    shown = page.locator(".caption-number:visible").all_inner_texts()
    assert [int(x.split(".")[-1]) for x in shown] == [i + 1 for i in range(len(shown))]
    assert cut_off(page) == []

    # Laying out the text again would be slow, and it has no bearing on the sidebar.
    page.add_style_tag(content=".bd-article > * { display: none }")
    page.add_style_tag(content=".page-toc ul { display: block !important }")
    page.set_viewport_size({"width": 1280, "height": 800})
    assert page.evaluate(CLIPPED_CONTENTS) == []


def test_what_is_too_wide_shrinks_and_then_says_that_it_scrolls(site, open_offline, cut_off):
    page = open_offline(site / "chapters/04_two_series_covariance.html")
    page.set_viewport_size({"width": 280, "height": 800})
    assert cut_off(page) == []
    for wide in ("div.math", ".results table"):
        scrolling = page.locator(f".scroll-note + {wide}").first
        assert scrolling.evaluate("x => parseFloat(getComputedStyle(x).fontSize)") < 12
    page.evaluate("document.querySelectorAll('.scroll-note').forEach(x => x.remove())")
    assert cut_off(page)


def test_every_manual_page_is_in_the_book():
    assert {f"manual/{x.stem}" for x in (BOOK / "manual").glob("*.md")} <= set(PAGES)


def test_the_manuals_old_addresses_lead_to_places_that_exist(site):
    for old in ("adjustments", "capital", "correlation", "fitting-severity", "performance"):
        text = (site / "manual" / f"{old}.html").read_text("utf-8")
        file, anchor = re.search(r'url=([\w.-]+)#?([\w-]*)"', text).groups()
        assert f'id="{anchor}' in (site / "manual" / file).read_text("utf-8")


def test_search_knows_the_prose_and_the_open_code_but_not_folded_code(site):
    index = (site / "searchindex.js").read_text("utf-8")
    assert '"procycl"' in index and '"lfilter"' in index
    assert '"fill_between"' not in index


def test_only_notebooks_are_offered_for_download(site):
    assert "_sources/index.md" not in (site / "index.html").read_text("utf-8")
    assert "_sources/manual/guide.ipynb" in (site / "manual/guide.html").read_text("utf-8")
    assert "\\$" not in (site / "references.html").read_text("utf-8")


def test_every_claim_links_to_a_place_in_a_chapter(site):
    page = (site / "claims.html").read_text(encoding="utf-8")
    claims = [row for row in page.split("<tr") if re.search("Confirmed|Corrected|Answered", row)]
    assert len(claims) > 20
    for row in claims:
        links = re.findall(r'href="(chapters/[^"#]+)#([^"]+)"', row.split("</tr>")[0])
        assert links, row
        for file, anchor in links:
            assert f'id="{anchor}"' in (site / file).read_text(encoding="utf-8")
