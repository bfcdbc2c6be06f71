"""The Sphinx extension that ``book/_config.yml`` loads, so that ``jupyter-book build book`` works.

Sphinx reads only what lies under the book's folder, and the chapters lie beside it. A link would
not survive every checkout, so they are copied in for the build, and removed after it.
"""

import json
import os
import shutil
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import ExtensionError

from .._base.assets import CHAPTERS
from .._base.version import STAMP, __version__
from .readable import readable

_MARK = ".copied"  # in a folder of chapters that is ours to remove
# Addresses of the manual that readers may have kept, and where their subjects are.
_MOVED = {
    "adjustments": "warnings.html#adjustments",
    "capital": "models.html",
    "correlation": "methods.html#correlation",
    "fitting-frequency": "methods.html#counts",
    "fitting-severity": "methods.html#laws-of-size",
    "moving-sizes": "methods.html#the-level-of-sizes",
    "performance": "evidence.html#speed",
}
_REDIRECT = '<!doctype html><meta http-equiv="refresh" content="0; url={0}"><a href="{0}">Moved</a>'


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("config-inited", _configure)
    app.connect("builder-inited", _bring_chapters)
    app.connect("builder-inited", _keep_folded_code_from_search)
    app.connect("html-page-context", _place_source, priority=400)
    app.connect("html-page-context", _offer_only_notebooks, priority=900)
    app.connect("build-finished", _finish)
    return {"version": __version__, "parallel_read_safe": True}


def _configure(app: Sphinx, config: Config) -> None:
    """Add the version, and the repository's buttons where GitHub Actions gives its address."""
    config.myst_substitutions = config.myst_substitutions | {"version": __version__}
    config.html_theme_options["extra_footer"] = STAMP
    names = "GITHUB_SERVER_URL", "GITHUB_REPOSITORY", "GITHUB_SHA"
    server, repository, commit = map(os.environ.get, names)
    if server and repository and commit:
        config.html_theme_options |= {
            "repository_url": f"{server}/{repository}",
            "repository_provider": "github",
            "repository_branch": commit,
            "use_repository_button": True,
            "use_source_button": True,
            "launch_buttons": {
                "binderhub_url": "https://mybinder.org",
                "notebook_interface": "jupyterlab",
            },
        }


def _bring_chapters(app: Sphinx) -> None:
    inside = Path(app.srcdir, "chapters")
    beside = Path(app.srcdir).parent / "chapters"
    source = beside if beside.is_dir() else CHAPTERS
    wanted = [f"{x}.ipynb" for x in app.config.external_site_map if x.startswith("chapters/")]
    if missing := [x for x in wanted if not (source.parent / x).is_file()]:
        raise ExtensionError(f"_toc.yml lists {missing[0]}, which is not in {source.parent}")
    if inside.resolve() == source.resolve():
        return
    if os.path.lexists(inside) and not (inside / _MARK).exists():
        raise ExtensionError(f"{inside} is in the way of the chapters in {source}; move it")
    inside.mkdir(exist_ok=True)
    (inside / _MARK).touch()
    for name in wanted:
        shutil.copy2(source.parent / name, inside)


def _place_source(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Tell the source button where in the repository a page is."""
    context["doc_path"] = "" if page.startswith("chapters/") else "book"


def _offer_only_notebooks(
    app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any
) -> None:
    """The source of a page of Markdown is full of the book's markup, and runs nothing."""
    for group in context.get("header_buttons", []):
        if group.get("label") == "download-buttons":
            group["buttons"] = [x for x in group["buttons"] if x["text"] != ".md"]


def _keep_folded_code_from_search(app: Sphinx) -> None:
    builder: Any = app.builder
    if not (index_page := getattr(builder, "index_page", None)):
        return

    def index_visible(name: str, tree: nodes.document, title: str) -> None:
        tree = tree.deepcopy()
        for cell in tree.findall(nodes.container):
            if {"tag_hide-input", "tag_hide-cell"} & {*cell["classes"]}:
                for code in [*cell.findall(nodes.literal_block)]:
                    code.parent.remove(code)
        index_page(name, tree, title)

    builder.index_page = index_visible


def _finish(app: Sphinx, error: Exception | None) -> None:
    inside = Path(app.srcdir, "chapters")
    if not error and app.builder.name == "html":
        for chapter in inside.glob("*.ipynb"):
            _write_download(chapter, Path(app.outdir, "_sources", "chapters", chapter.name))
        for notebook in Path(app.srcdir, "manual").glob("*.ipynb"):
            _write_download(notebook, Path(app.outdir, "_sources", "manual", notebook.name))
        if (manual := Path(app.outdir, "manual")).is_dir():
            for old, new in _MOVED.items():
                (manual / f"{old}.html").write_text(_REDIRECT.format(new), "utf-8")
        Path(app.outdir, ".nojekyll").touch()  # or GitHub Pages would hide _static
    if (inside / _MARK).exists():
        shutil.rmtree(inside)


def _write_download(chapter: Path, target: Path) -> None:
    """The notebook, and the same as a script, which is all that a page on disk may load."""
    text = nbformat.writes(readable(nbformat.read(chapter, 4), chapter.name))
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(text, "utf-8", newline="\n")
    script = f"saveNotebook({json.dumps(chapter.name)}, {json.dumps(text)});"
    target.with_name(f"{target.name}.js").write_text(script, "utf-8")
