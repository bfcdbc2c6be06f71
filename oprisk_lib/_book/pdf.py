"""Print the built book as one PDF, with Chromium: ``make pdf``."""

import io
import posixpath
import re
import shutil
import sys
import tempfile
from collections.abc import Sequence
from html import escape
from pathlib import Path
from urllib.parse import urlsplit

import yaml
from bs4 import BeautifulSoup, Tag
from playwright.sync_api import Page, sync_playwright
from pypdf import PdfReader

from .._base.assets import BOOK
from .._base.files import staged
from .._base.version import STAMP
from .single_page import head

# The first has no windows, and so is quicker.
BROWSERS = (
    "chromium-headless-shell",
    "chromium",
    "chromium-browser",
    "google-chrome",
    "chrome",
    "msedge",
)
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
TEXT_WIDTH = 658  # pixels: A4, less the margins in pdf.css
_SCREEN_ONLY = "script, .headerlink, .toctree-wrapper"


def find_browser() -> str | None:
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def print_book(site: Path, target: Path, pages: Sequence[str] = ()) -> None:
    """``site`` holds the built book. By default all its ``pages`` are printed."""
    if not (browser := find_browser()):
        raise RuntimeError(f"the PDF needs one of {', '.join(BROWSERS)} on the PATH")
    names = pages or re.findall(r"(?:root|file): (\S+)", (BOOK / "_toc.yml").read_text("utf-8"))
    articles = [_article(site, name) for name in names]
    # A Chromium that was installed as a snap cannot read the system's temporary folder.
    with staged(target.parent) as draft, tempfile.TemporaryDirectory(dir=site) as scratch:
        file = Path(scratch, "book.html")
        file.write_text(_document(articles), "utf-8")
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=browser, args=QUIET).new_page()
            (draft / target.name).write_bytes(_printed(page, file))


def _printed(page: Page, file: Path) -> bytes:
    """Print twice, since only the first print can tell the contents their page numbers."""
    page.set_viewport_size({"width": TEXT_WIDTH, "height": 1000})
    page.emulate_media(media="print")
    page.goto(file.resolve().as_uri(), timeout=0)
    page.evaluate("window.fitted")
    draft = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True)))
    places = draft.named_destinations.items()
    numbers = {name.lstrip("/"): draft.get_destination_page_number(x) for name, x in places}
    page.evaluate(
        """numbers => document.querySelectorAll("nav a").forEach(
            x => x.lastChild.textContent = numbers[x.hash.slice(1)] + 1)""",
        numbers,
    )
    return page.pdf(prefer_css_page_size=True, print_background=True, outline=True, tagged=True)


def _anchor(name: str, label: str = "") -> str:
    """A label is unique only within its page."""
    return re.sub(r"[^\w-]", "-", f"{name}--{label}", flags=re.ASCII)


def _article(site: Path, name: str) -> Tag:
    """One page's text, unfolded, with links and pictures that work in the joined document."""
    file = site / f"{name}.html"
    (article,) = BeautifulSoup(file.read_text("utf-8"), "html.parser").select("article.bd-article")
    for node in article.select(_SCREEN_ONLY):
        node.decompose()
    for fold in article.select("details"):
        _unfold(fold)
    for node in article.select("[id]"):
        node["id"] = _anchor(name, str(node["id"]))
    article.attrs = {"id": _anchor(name)}
    for picture in article.select("img:not([src^='data:'])"):
        picture["src"] = (file.parent / str(picture["src"])).resolve().as_uri()
    for link in article.select("a[href]"):
        address = urlsplit(str(link["href"]))
        if not address.scheme:
            path = posixpath.normpath(posixpath.join(posixpath.dirname(name), address.path))
            page = path.removesuffix(".html") if address.path else name
            link["href"] = f"#{_anchor(page, address.fragment)}"
    return article


def _unfold(fold: Tag) -> None:
    """Keep what a fold shows, but not folded code. Its line stays if it says more than "Show"."""
    summary = fold.select("summary")[0]
    line = (summary.select_one(".collapsed") or summary).get_text().strip()
    of_a_cell = "hide" in fold.get_attribute_list("class")
    if of_a_cell:
        for code in fold.select(".cell_input"):
            code.decompose()
    if not (of_a_cell and line.startswith("Show")):
        line = line.removeprefix("Show ")
        summary.name = "p"
        summary.attrs = {"class": "fold-title"}
        summary.string = line[0].upper() + line[1:]
    else:
        summary.decompose()
    fold.name = "div"
    fold.attrs = {}


def _document(articles: list[Tag]) -> str:
    settings = yaml.safe_load((BOOK / "_config.yml").read_text("utf-8"))
    title = escape(settings["title"])
    entries = []
    for article in articles:
        chapter = str(article["id"]).startswith("chapters")
        for heading in article.select("h1, h2" if chapter else "h1"):
            place = heading.find_parent("section") or article
            text = escape(heading.get_text())
            entries.append(
                f'<a class="{heading.name}" href="#{place["id"]}">{text}<span>0</span></a>'
            )
    style = (BOOK / "pdf.css").read_text("utf-8").replace("STAMP", STAMP)
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
{head(maths=True, scripts=["fit.js"])}<style>{style}</style></head>
<body><main class="bd-article">
<header><p>{title}</p><p>By {escape(settings["author"])}</p><p>{STAMP}</p></header>
<nav><h1>Contents</h1>{"".join(entries)}</nav>
{"".join(map(str, articles))}
</main></body></html>"""


if __name__ == "__main__":
    site, target = map(Path, sys.argv[1:])
    try:
        print_book(site, target)
    except (ValueError, RuntimeError) as error:
        sys.exit(f"oprisk: {error}")
    print(target)
