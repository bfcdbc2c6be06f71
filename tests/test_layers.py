"""Imports point down, folders keep out of each other's private parts, and chapters are public."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

import oprisk_lib as op

ROOT = Path(__file__).parents[1]
# From the top down. The package's own __init__ gathers what is below the report.
LAYERS = [
    "_cli",
    "_book",
    "notebook",
    "_report",
    "__init__",
    "_fitting",
    "_reading",
    "published",
    "orx",
    "_capital",
    "_simulation",
    "_model",
    "severity",
    "_base",
]
FITTING = ["estimate", "severity", "dependence", "level", "counts", "record", "series"]
OPEN = {"_base", "notebook"}  # whose modules are imported directly
THEIRS = {"_replace", "_asdict", "_fields", "_make", "_repr_html_"}  # of named tuples and IPython


def private(name):
    return name.startswith("_") and not name.endswith("__")


def imports(tree, package):
    """Each import from the library, as the dotted path below oprisk_lib, split."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            origin = []
            if isinstance(node, ast.ImportFrom):
                origin = resolve_name("." * node.level + (node.module or ""), package).split(".")
            for alias in node.names:
                top, *path = *origin, *alias.name.split(".")
                if top == "oprisk_lib" and path:
                    yield path


def private_attributes(tree):
    return {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and private(node.attr)
    } - THEIRS


def defined(tree):
    for node in ast.walk(tree):
        match node:
            case (
                ast.FunctionDef(name=name)
                | ast.Name(id=name, ctx=ast.Store())
                | ast.Attribute(attr=name, ctx=ast.Store())
                | ast.keyword(arg=name)
            ):
                yield name


def layer_faults(layer, sources):
    """``sources`` pairs each module's package with its text."""
    trees = [(package, ast.parse(text)) for package, text in sources]
    own = {name for _, tree in trees for name in defined(tree)}
    for package, tree in trees:
        for path in imports(tree, package):
            other, *inside = path if path[0] in LAYERS else ["__init__", *path]
            if LAYERS.index(other) < LAYERS.index(layer):
                yield f"{'.'.join(path)} is above"
            elif other != layer and any(map(private, inside)):
                yield f"{'.'.join(path)} is private"
            elif other not in OPEN | {layer} and len(inside) > 1:
                yield f"{'.'.join(path)} is not taken from the folder's __init__"
        yield from (f".{name} is another folder's" for name in private_attributes(tree) - own)


def chapter_faults(text):
    tree, public = ast.parse(text), {"": {*op.__all__, "notebook"}}
    public |= {name: set(getattr(op, name).__all__) for name in ("severity", "published", "orx")}
    paths = [*imports(tree, ""), *(x.split(".") for x in re.findall(r"\bop\.([\w.]*\w)", text))]
    for first, *rest in paths:
        listed = first in public[""] and (not rest or rest[0] in public.get(first, rest))
        if not listed or any(map(private, rest)):
            yield ".".join([first, *rest])
    yield from private_attributes(tree) - set(defined(tree))


def test_every_part_has_a_layer():
    modules = (ROOT / "oprisk_lib").rglob("*.py")
    assert {Path(x.relative_to(ROOT).parts[1]).stem for x in modules} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_uses_only_what_those_below_offer(layer):
    files = [*ROOT.glob(f"oprisk_lib/{layer}/**/*.py"), *ROOT.glob(f"oprisk_lib/{layer}.py")]
    sources = [(".".join(x.relative_to(ROOT).parent.parts), x.read_text("utf-8")) for x in files]
    assert sorted(set(layer_faults(layer, sources))) == []


def test_the_fits_folders_import_down_too():
    for at, folder in enumerate(FITTING):
        for file in ROOT.glob(f"oprisk_lib/_fitting/{folder}/*.py"):
            paths = imports(ast.parse(file.read_text("utf-8")), f"oprisk_lib._fitting.{folder}")
            assert not {x[1] for x in paths if x[0] == "_fitting"} & {*FITTING[:at]}, file


@pytest.mark.parametrize("source", sorted(ROOT.glob("chapters/*.py")), ids=lambda x: x.stem)
def test_a_chapter_uses_public_names_only(source):
    assert sorted(set(chapter_faults(source.read_text("utf-8")))) == []


@pytest.mark.parametrize(
    "text",
    [
        "from .._fitting import fit",
        "from ..severity._tails import capped",
        "from .._model.model import Model",
        "model._timing",
    ],
)
def test_a_breach_is_found(text):
    assert list(layer_faults("_capital", [("oprisk_lib._capital", text)]))
    assert list(chapter_faults(text.replace("..", "oprisk_lib.")))
    assert list(chapter_faults("op.severity.Shifted"))
