"""The ecosystem's own build, the notebooks that it offers, and the PDF."""

import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest

import oprisk_lib as op
from oprisk_lib._base.assets import BOOK, CHAPTERS
from oprisk_lib.notebook import page

NOTEBOOKS = sorted(CHAPTERS.glob("[0-9]*.ipynb"))
GITHUB = {
    "GITHUB_SERVER_URL": "https://github.com",
    "GITHUB_REPOSITORY": "owner/name",
    "GITHUB_SHA": "abc123",
}


@pytest.fixture
def checkout(tmp_path):
    """A project with the book's settings, and one short chapter beside the book."""
    for folder in ("book", "chapters"):
        (tmp_path / folder).mkdir()
    for name in ("_config.yml", "references.bib"):
        shutil.copy(BOOK / name, tmp_path / "book")
    (tmp_path / "book/index.md").write_text("# Front", "utf-8")
    contents = "format: jb-book\nroot: index\nchapters:\n  - file: chapters/01_short\n"
    (tmp_path / "book/_toc.yml").write_text(contents, "utf-8")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("# Short\n\nWords")])
    nbformat.write(notebook, tmp_path / "chapters/01_short.ipynb")
    return tmp_path


def build(checkout, **variables):
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    options = {"cwd": checkout, "env": os.environ | variables, "capture_output": True}
    return subprocess.run([*command, "build", "book"], **options)


def test_jupyter_book_finds_the_chapters_and_the_workflows_repository(checkout):
    assert build(checkout, **GITHUB).returncode == 0
    site = checkout / "book/_build/html"
    front, chapter = (
        (site / f"{x}.html").read_text("utf-8") for x in ("index", "chapters/01_short")
    )
    assert "https://github.com/owner/name/blob/abc123/book/index.md" in front
    assert "https://github.com/owner/name/blob/abc123/chapters/01_short.ipynb" in chapter
    assert "/v2/gh/owner/name/abc123?urlpath=lab/tree/chapters/01_short.ipynb" in chapter
    assert not (checkout / "book/chapters").exists()


def test_a_missing_chapter_fails_the_build_by_name(checkout):
    (checkout / "chapters/01_short.ipynb").unlink()
    done = build(checkout)
    assert done.returncode and b"lists chapters/01_short.ipynb, which is not in" in done.stderr


def test_the_site_has_its_version_and_invents_no_repository(site):
    assert (site / ".nojekyll").is_file()
    for name in ("index.html", "cite.html", "chapters/06_capital.html"):
        text = (site / name).read_text("utf-8")
        assert f"oprisk {op.__version__}" in text
        assert "mybinder" not in text and "source-repository-button" not in text


@pytest.mark.parametrize("chapter", NOTEBOOKS, ids=lambda x: x.stem)
def test_a_downloaded_notebook_reads_plainly_and_has_the_chapters_code(site, chapter):
    file = site / "_sources/chapters" / chapter.name
    offered, stored = nbformat.read(file, 4), nbformat.read(chapter, 4)
    nbformat.validate(offered)

    def code(notebook):
        return [(x.source, x.metadata.get("tags")) for x in notebook.cells if "outputs" in x]

    def prose(notebook):
        return "\n".join(x.source for x in notebook.cells if x.cell_type == "markdown")

    markup = re.compile(r"\{[\w:]+\}`|```\{|\)=\n|\$\$ \(|</?details")
    text = prose(offered)
    assert markup.search(prose(stored)) and not markup.search(text)
    assert code(offered) == code(stored) and page.results(file) == page.results(chapter)
    for name in re.findall(r"\{glue:(?:any|figure)\} (\S+)", prose(stored)):
        assert f"(attachment:{name}.png)" in text
    for target in re.findall(r"\]\(([^)]+)\)", text):
        if target.startswith("attachment:"):
            assert any(target[11:] in x.get("attachments", {}) for x in offered.cells)
        else:
            assert f'id="{target[1:]}"' in text or (file.parent / target).is_file()
    built = (site / "chapters" / f"{chapter.stem}.html").read_text("utf-8")
    numbers = re.findall(r'class="caption-number">(Fig\. [\d.]+)', built)
    assert re.findall(r"\*\*(Fig\. [\d.]+)\*\*", text) == numbers


def test_the_pdf_has_contents_folded_figures_and_whole_tables(site, tmp_path, browser):
    from pypdf import PdfReader

    # In a process of its own, since this one already drives a browser.
    code = (
        "import sys, pathlib; from oprisk_lib._book.pdf import print_book; "
        "print_book(*map(pathlib.Path, sys.argv[1:]), ['chapters/05_orx_application'])"
    )
    command = [sys.executable, "-c", code, site.name, tmp_path / "book.pdf"]
    subprocess.run(command, cwd=site.parent, check=True)  # a relative path, as `make pdf` gives
    pdf = PdfReader(tmp_path / "book.pdf")
    texts = [" ".join(x.extract_text().split()) for x in pdf.pages]
    number = int(re.search(r"From counts to money ?(\d+)", texts[1])[1])
    assert "From counts to money" in texts[number - 1] and pdf.outline
    whole = " ".join(texts)
    assert "52,783.9" in whole and f"oprisk {op.__version__}" in whole
    assert not re.search("Show the|Hide the|Scroll", whole)
    built = (site / "chapters/05_orx_application.html").read_text("utf-8")
    assert sum(len(x.images) for x in pdf.pages) == built.count('src="../_images/')
