"""A chapter as Jupyter can show it: plain Markdown in place of the book's roles and directives."""

import ast
import copy
import re
from functools import cache

import nbformat
from myst_nb.ext.glue import GLUE_PREFIX
from nbformat import NotebookNode
from pybtex.database import Entry, parse_file
from pybtex.richtext import Text

from .._base.assets import BOOK
from .._base.version import STAMP

_DIRECTIVE = re.compile(r"^```\{([\w:]+)\} (.+)\n((?::\w+: .*\n)*)((?s:.*?))^```$", re.MULTILINE)
_ROLE = re.compile(r"\{([\w:]+)\}`([^`]+)`")
_EQUATION = re.compile(r"^\$\$ \(([\w-]+)\)$", re.MULTILINE)
_LABEL = re.compile(r"^\(([\w-]+)\)=$", re.MULTILINE)
_FOLD = re.compile(r'<details class="fold"><summary>(?:Show )?(.)(.*?)</summary>')
_STILL = re.compile(r'base64,([^"]+)" alt="([^"]*)"><figcaption>(.*)</figcaption>')
_NOTE = (
    f"*From {STAMP}, which must be installed to run this notebook. The numbers and figures in the "
    "text are those of the stored run. Rerun it with `oprisk run` to have them follow new "
    "parameters.*"
)


def readable(notebook: NotebookNode, name: str) -> NotebookNode:
    """The code is left as it is, so the notebook still runs. ``name`` is the chapter's file."""
    notebook = copy.deepcopy(notebook)
    notebook.metadata.pop("jupytext", None)  # the copy has no paired source
    prose = _Prose(notebook, name[:2].lstrip("0"))
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "markdown":
            prose.rewrite(cell)
        elif "remove-output" in tags:  # its figures are in the text, and its numbers show nothing
            cell.outputs = [
                x for x in cell.outputs if f"{GLUE_PREFIX}text/plain" in x.get("data", {})
            ]
        if {"hide-input", "hide-cell"} & {*tags} and "parameters" not in tags:
            cell.metadata["jupyter"] = {"source_hidden": True}
    notebook.cells.append(nbformat.v4.new_markdown_cell(prose.references()))
    notebook.cells[-1].id = "references"
    if prose.glued:
        first = notebook.cells[0]
        title, _, rest = first.source.partition("\n")
        first.source = f"{title}\n\n{_NOTE}\n{rest}"
    notebook.cells = [x for x in notebook.cells if x.source.strip()]
    return notebook


class _Prose:
    """What a chapter's text refers to."""

    def __init__(self, notebook: NotebookNode, chapter: str) -> None:
        outputs = (x for cell in notebook.cells for x in cell.get("outputs", []))
        glued = (x for x in outputs if "scrapbook" in x.get("metadata", {}))
        self.glued = {x.metadata["scrapbook"]["name"]: x.data for x in glued}
        self.entries = parse_file(BOOK / "references.bib").entries
        self.cited = set[str]()

        text = "\n".join(x.source for x in notebook.cells if x.cell_type == "markdown")
        self.labels = _LABEL.findall(text)
        self.equations = {x: n for n, x in enumerate(_EQUATION.findall(text), 1)}
        captioned = (x for x in _DIRECTIVE.finditer(text) if x[1] == "glue:figure" and x[4].strip())
        self.figures = {
            _options(x)["name"]: f"Fig. {chapter}.{n}" for n, x in enumerate(captioned, 1)
        }

    def rewrite(self, cell: NotebookNode) -> None:
        text = _DIRECTIVE.sub(lambda found: self._directive(found, cell), cell.source)
        text = _ROLE.sub(lambda found: self._role(*found.groups()), text)
        text = _EQUATION.sub(lambda found: f"\\tag{{{self.equations[found[1]]}}}\n$$", text)
        text = _LABEL.sub(r'<a id="\1"></a>\n', text)
        text = _FOLD.sub(lambda found: f"**{found[1].upper()}{found[2]}**", text)
        cell.source = text.replace("</details>", "")

    def references(self) -> str:
        entries = [self.entries[key] for key in self.cited]
        lines = sorted(f"- {_authors(x)} ({x.fields['year']}). {_details(x)}." for x in entries)
        return "\n".join(["## References\n", *lines]) if lines else ""

    def _directive(self, found: re.Match[str], cell: NotebookNode) -> str:
        kind, argument, _, body = found.groups()
        if kind == "glue:any":
            return self._still(argument, cell)
        if kind != "glue:figure":
            return re.sub("(?m)^", "> ", f"**{argument}**\n\n{body.strip()}")
        options = _options(found)
        picture = {"image/png": self.glued[argument]["image/png"]}
        cell.setdefault("attachments", {})[f"{argument}.png"] = picture
        caption = f"**{self.figures[options['name']]}** {body.strip()}" if body.strip() else ""
        return f"![{options['alt']}](attachment:{argument}.png)\n\n{caption}"

    def _still(self, name: str, cell: NotebookNode) -> str:
        """Of a figure with sliders, the picture of their starting point."""
        (picture, alt, caption), *_ = _STILL.findall(self.glued[name]["text/html"])
        cell.setdefault("attachments", {})[f"{name}.png"] = {"image/png": picture}
        return f"![{alt}](attachment:{name}.png)\n\n{caption}"

    def _role(self, role: str, content: str) -> str:
        words, _, target = (x.strip() for x in content.removesuffix(">").rpartition("<"))
        match role:
            case "glue:text":
                return str(ast.literal_eval(self.glued[content][f"{GLUE_PREFIX}text/plain"]))
            case "eq":
                return f"({self.equations[content]})"
            case "numref":
                return self.figures.get(content, "the figure")
            case "cite:t" | "cite:p":
                return self._citation(content.replace(" ", "").split(","), role == "cite:t")
            case "doc" if target.startswith("/chapters/"):
                return f"[{words}]({target.removeprefix('/chapters/')}.ipynb)"
            case "ref" if target in self.labels:
                return f"[{words}](#{target})"
        return words  # of a link to a page that only the book has

    def _citation(self, keys: list[str], in_text: bool) -> str:
        self.cited.update(keys)
        parts = [(_authors(self.entries[x]), self.entries[x].fields["year"]) for x in keys]
        if in_text:
            return "; ".join(f"{names} ({year})" for names, year in parts)
        return f"({'; '.join(f'{names}, {year}' for names, year in parts)})"


def _options(directive: re.Match[str]) -> dict[str, str]:
    return dict(re.findall(r":(\w+): (.*)", directive[3]))


@cache
def _plain(latex: str) -> str:
    return Text.from_latex(latex).render_as("text")


def _authors(entry: Entry) -> str:
    names = [_plain(" ".join(x.prelast_names + x.last_names)) for x in entry.persons["author"]]
    return " and ".join(names) if len(names) < 3 else f"{names[0]} et al."


def _details(entry: Entry) -> str:
    fields = entry.fields
    parts = [_plain(fields[x]) for x in ("title", "journal") if x in fields]
    places = {"eprint": "arXiv:", "doi": "doi:", "url": ""}
    return ". ".join([*parts, *(prefix + fields[x] for x, prefix in places.items() if x in fields)])
