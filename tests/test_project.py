"""What nbval does not check of the chapters, and that the project's files agree."""

import ast
import doctest
import inspect
import json
import re
import subprocess
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

import jupytext
import nbformat
import papermill
import pytest
import yaml
from packaging.requirements import Requirement

import oprisk_lib as op
from oprisk_lib._book.chapters import defaults

ROOT = Path(__file__).parents[1]
SOURCES = sorted((ROOT / "chapters").glob("[0-9]*.py"))
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
PROJECT = SETTINGS["project"]
NEEDED = {*PROJECT["dependencies"], *sum(PROJECT["optional-dependencies"].values(), [])}
each_notebook = pytest.mark.parametrize(
    "source", [*SOURCES, ROOT / "book/manual/guide.py"], ids=lambda x: x.stem
)
each_chapter = pytest.mark.parametrize("source", SOURCES, ids=lambda x: x.stem)


def stored(source):
    return nbformat.read(source.with_suffix(".ipynb"), 4)


@each_notebook
def test_the_notebook_matches_its_source(source):
    def cells(notebook):
        return [
            (x.cell_type, x.source, x.metadata.get("tags", []), x.metadata.get("mystnb"))
            for x in notebook.cells
        ]

    assert cells(stored(source)) == cells(jupytext.read(source)), "stale: run `make refresh`"


@each_notebook
def test_every_cell_ran_in_order_and_none_is_hidden_from_nbval(source):
    cells = [x for x in stored(source).cells if x.cell_type == "code"]
    assert [x.execution_count for x in cells] == list(range(1, len(cells) + 1))
    for cell in cells:
        assert not [
            x for x in cell.outputs if x.output_type == "error" or x.get("name") == "stderr"
        ]
        marks = f"{cell.source} {cell.metadata.get('tags')}"
        assert not re.search("NBVAL_|nbval-|raises-exception", marks)


@each_chapter
def test_a_chapter_has_a_seed_and_a_scale_and_is_in_the_book_and_the_wheel(source):
    parameters = defaults(source.with_suffix(".ipynb"))
    assert (parameters["seed"], parameters["scale"]) == (0, "quick")
    assert f"chapters/{source.stem}\n" in (ROOT / "book/_toc.yml").read_text("utf-8")
    assert f"/chapters/{source.stem}.ipynb" in SETTINGS["tool"]["hatch"]["build"]["include"]


@each_chapter
def test_papermill_sees_every_parameter(source):
    notebook = source.with_suffix(".ipynb")
    assert list(papermill.inspect_notebook(str(notebook))) == list(defaults(notebook))


@each_chapter
def test_a_chapter_points_only_to_its_own_equations_and_figures(source):
    """A rerun stands alone, and would show the bare label of another chapter's."""
    text = source.read_text("utf-8")
    own = re.findall(r"(?:\$\$ \(|:name: )([\w-]+)", text)
    assert set(re.findall(r"\{(?:eq|numref)\}`([\w-]+)`", text)) <= set(own)


@each_notebook
def test_stored_outputs_name_no_local_path(source):
    outputs = [x for cell in stored(source).cells for x in cell.get("outputs", [])]
    for output in outputs:
        output.get("data", {}).pop("image/png", None)
    assert not re.search(r"/(home|tmp|root|Users)/|site-packages", json.dumps(outputs))


def test_the_conda_environment_asks_for_what_the_project_does():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]
    conda = [x.replace("matplotlib-base", "matplotlib") for x in conda]  # the same, without Qt
    python = "python" + PROJECT["requires-python"].replace(">=", "=")  # the form that Binder reads
    assert {*conda, *pip["pip"]} == NEEDED | {python, "jupyterlab", "pip", "-e ."}


def test_the_citation_is_of_this_version_and_names_no_licence():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == op.__version__ == version("oprisk") and "license" not in citation
    assert [x["family-names"] for x in citation["references"][0]["authors"]] == ["Brown", "Ly"]


def unportable(source):
    """The lines of calls that read or write text as only some systems do."""
    for call in ast.walk(ast.parse(source)):
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Attribute):
            keys, given = {x.arg for x in call.keywords}, len(call.args)
            match call.func.attr, given:
                case ("read_text", 0) | ("write_text", 1) if "encoding" not in keys:
                    yield call.lineno
                case ("to_csv", 0) if "lineterminator" not in keys:
                    yield call.lineno


def test_text_is_read_and_written_alike_on_windows():
    assert [*unportable("x.read_text()\nx.to_csv(index=False)\nx.to_csv(file)")] == [1, 2]
    files = [x for part in ("oprisk_lib", "chapters", "tests") for x in (ROOT / part).rglob("*.py")]
    assert [(x.name, n) for x in files for n in unportable(x.read_text("utf-8"))] == []


def test_the_pins_meet_the_requirements():
    lock = (ROOT / "requirements.lock").read_text("utf-8")
    pins = re.findall(r"^([\w.-]+)==([^\s;]+)", lock, re.MULTILINE)
    for wanted in map(Requirement, NEEDED):
        versions = [version for name, version in pins if name == wanted.name]
        assert versions and all(x in wanted.specifier for x in versions), wanted
    assert "://" not in lock


def test_importing_the_library_loads_no_plotting_algebra_or_notebook_code():
    code = "import sys, oprisk_lib; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "sympy", "IPython", "nbformat", "papermill"} & set(loaded)


def test_the_api_reference_lists_every_public_name():
    page = (ROOT / "book/manual/api.md").read_text("utf-8")
    assert set(re.findall(r"\.\. auto\w+:: (?:oprisk_lib\.)?(\w+)", page)) == set(op.__all__)


@pytest.mark.parametrize("name", ["README.md", "book/manual/models.md"])
def test_the_examples_run(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / name).read_text("utf-8"), re.DOTALL):
        exec(block, names)
    assert isinstance(names["model"], op.Model)


PUBLIC = [getattr(x, name) for x in (op, op.severity, op.published, op.orx) for name in x.__all__]
# These are abstract, or are what another function returns.
RESULTS = (
    op.Fit,
    op.TotalsFit,
    op.Losses,
    op.LossDistribution,
    op.severity.Severity,
    op.published.Parameters,
)


@pytest.mark.parametrize(
    "function",
    [x for x in PUBLIC if callable(x) and x not in RESULTS],
    ids=lambda x: x.__qualname__,
)
def test_each_public_function_has_an_example_that_holds(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(function)
    example = doctest.DocTestParser().get_doctest(text, {"op": op}, function.__name__, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


def unsupported(page):
    """The numbers of a page that no link in their paragraph lands on."""
    sections = {}
    for source in SOURCES:
        prose = "\n".join(x.source for x in stored(source).cells if x.cell_type == "markdown")
        for label, heading, rest in re.findall(r"(?=\((\S+)\)=\n(#+) (.*))", prose, re.DOTALL):
            sections[label] = source.stem, re.split(rf"\n#{{1,{len(heading)}}} ", rest)[0]
    for paragraph in page.split("\n\n"):
        landings = [sections[x] for x in re.findall(r"<([\w-]+)>`", paragraph) if x in sections]
        for chapter, name in re.findall(r"chapters/(\w+)\.ipynb::(\w+)", paragraph):
            if not any(x == chapter and f"`{name}`" in text for x, text in landings):
                yield name


@pytest.mark.parametrize("name", ["index.md", "questions.md"])
def test_each_number_has_a_link_to_the_section_that_gives_it(name):
    page = (ROOT / "book" / name).read_text("utf-8")
    assert [*unsupported(page)] == []
    assert "daily_heavy" in unsupported(page.replace("<capital-table>", "<capital-range>"))
