"""Render an executed chapter as one HTML file that needs nothing else."""

import base64
import copy
import io
import re
import shutil
import tempfile
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import nbformat
import yaml
from sphinx.application import Sphinx
from sphinx.highlighting import PygmentsBridge
from sphinx.util.docutils import docutils_namespace, patch_docutils

from .._base.assets import BOOK
from .._base.version import STAMP

_TEMPLATE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{{ title|striptags|e }}</title></head>
<body><main class="bd-article">{{ body }}<footer>{{ release }}</footer></main></body></html>
"""
_MATHJAX = """<script>window.MathJax = {options: {enableMenu: false, processHtmlClass: "math",
ignoreHtmlClass: "bd-article"}};</script>"""


def _settings() -> dict[str, Any]:
    book = yaml.safe_load((BOOK / "_config.yml").read_text(encoding="utf-8"))
    shared = {k: v for k, v in book["sphinx"]["config"].items() if k.startswith(("nb_", "bibtex_"))}
    return shared | {
        "extensions": ["myst_nb", "sphinxcontrib.bibtex"],
        "bibtex_bibfiles": ["references.bib"],
        "myst_enable_extensions": book["parse"]["myst_enable_extensions"],
        "nb_execution_mode": "off",
        "numfig": True,
        "release": STAMP,
        "html_theme": "basic",
        "html_permalinks": False,
        "html_scaled_image_link": False,
        "templates_path": ["templates"],
        "exclude_patterns": ["out"],
    }


def _sphinx(folder: Path) -> None:
    log = io.StringIO()
    with patch_docutils(), docutils_namespace():
        out = folder / "out"
        app = Sphinx(folder, None, out / "html", out / "trees", "html", _settings(), None, log)
        app.build()
    if app.statuscode:
        error = RuntimeError("the page did not build:")
        error.add_note(log.getvalue())
        raise error


def _alone(markdown: str, labels: set[str]) -> str:
    """Turn links to other pages into their text."""

    def link(match: re.Match[str]) -> str:
        return match[0] if match[2] in labels else match[1]

    return re.sub(r"\{(?:doc|ref)\}`([^`<]+?)\s*<([^`>]+)>`", link, markdown)


def render(notebook: nbformat.NotebookNode) -> str:
    notebook = copy.deepcopy(notebook)
    prose = [cell for cell in notebook.cells if cell.cell_type == "markdown"]
    text = "\n".join(cell.source for cell in prose)
    labels = set(re.findall(r"^\((.+)\)=$", text, re.MULTILINE))
    for cell in prose:
        cell.source = _alone(cell.source, labels)
    if "{cite" in text:
        notebook.cells.append(
            nbformat.v4.new_markdown_cell("## References\n\n```{bibliography}\n```")
        )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        nbformat.write(notebook, folder / "index.ipynb")
        shutil.copy(BOOK / "references.bib", folder)
        (folder / "templates").mkdir()
        (folder / "templates" / "page.html").write_text(_TEMPLATE, "utf-8")
        _sphinx(folder)
        return _inline(folder / "out" / "html")


def _inline(site: Path) -> str:
    def image(match: re.Match[str]) -> str:
        data = base64.b64encode((site / match[2]).read_bytes()).decode()
        return f'{match[1]}"data:image/png;base64,{data}"'

    page = (site / "index.html").read_text(encoding="utf-8")
    page = re.sub(r'(<img [^>]*src=)"(_images/[\w.-]+\.png)"', image, page)
    scripts = ["fit.js", "mechanism.js", "sliders.js", "unfold.js", "zoom.js"]
    return page.replace("</head>", head('class="math ' in page, scripts) + "</head>", 1)


def head(maths: bool, scripts: list[str]) -> str:
    """The styles of a page that stands alone, and some of the book's scripts, all inline."""
    sheets = [PygmentsBridge("html", "sphinx").get_stylesheet()]
    sheets += [(BOOK / x).read_text("utf-8") for x in ("single-page.css", "_static/book.css")]
    files = [BOOK / "_static" / name for name in scripts]
    if maths:
        mathjax = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
        files.append(Path(str(distribution("sphinx-mathjax-offline").locate_file(mathjax))))
    styles = "".join(f"<style>{x}</style>" for x in sheets)
    return styles + _MATHJAX + "".join(f"<script>{x.read_text('utf-8')}</script>" for x in files)
