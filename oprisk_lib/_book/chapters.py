"""Find a chapter, check its parameters, and run it into a notebook and a page."""

import ast
import difflib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import nbformat

from .._base.assets import CHAPTERS
from .._base.files import staged
from .execute import execute
from .readable import readable
from .single_page import render

_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    list: "a list such as [1, 2]",
}
_UNSET: dict[str, type] = {"dayfirst": bool, "threshold": float}  # whose default is None


def find(chapter: str) -> Path:
    known = sorted(CHAPTERS.glob("[0-9][0-9]_*.ipynb"))
    wanted = Path(chapter).stem
    for path in known:
        if wanted in (path.stem, path.stem[3:]) or wanted.zfill(2) == path.stem[:2]:
            return path
    raise ValueError(f"no chapter {chapter!r}; choose from {', '.join(x.stem for x in known)}")


def defaults(path: Path) -> dict[str, Any]:
    cells = nbformat.read(path, 4).cells
    source = next(x.source for x in cells if "parameters" in x.metadata.get("tags", []))
    lines = [x for x in ast.parse(source).body if isinstance(x, ast.Assign)]
    return {ast.unparse(x.targets[0]): ast.literal_eval(x.value) for x in lines}


def _convert(name: str, text: str, default: Any) -> Any:
    """Read text as a value of the default's kind. The chapter itself checks the range."""
    kind = _UNSET.get(name, type(default)) if default is None else type(default)
    try:
        if kind is bool:
            return {"true": True, "false": False}[text.lower()]
        if kind is int and float(text).is_integer():
            return int(text) if text.isdigit() else int(float(text))
        if kind is float:
            return float(text)
        if kind is list and isinstance(value := ast.literal_eval(text), list | tuple):
            return list(value)
    except (KeyError, ValueError, SyntaxError):
        pass
    if kind in _KINDS:
        raise ValueError(f"{name} must be {_KINDS[kind]}, got {text!r}")
    return text


def parse(path: Path, settings: Iterable[Sequence[str]]) -> dict[str, Any]:
    known = defaults(path)
    parameters = {}
    for name, text in settings:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f" (did you mean {close[0]}?)" if close else ""
            raise ValueError(
                f"unknown parameter {name!r}{hint}; {path.stem} has {', '.join(known)}"
            )
        parameters[name] = _convert(name, text, known[name])
    return parameters


def run(chapter: str, settings: Iterable[Sequence[str]], out: Path) -> Path:
    path = find(chapter)
    parameters = parse(path, settings)
    if out.resolve() == CHAPTERS:
        raise ValueError(f"--out must not be {CHAPTERS}: that would overwrite the chapter itself")
    with staged(out) as draft:
        notebook = execute(path, parameters)
        nbformat.write(readable(notebook, path.name), draft / path.name)
        (draft / f"{path.stem}.html").write_text(render(notebook), encoding="utf-8")
    return out / f"{path.stem}.html"
