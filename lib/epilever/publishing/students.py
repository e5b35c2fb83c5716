"""Copies of the chapters to hand out: no solutions, and prose that JupyterLab can show."""

import re
from collections.abc import Mapping
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from pybtex.database import parse_file
from pybtex.richtext import Text

from epilever.common.files import StrPath, whole_folder
from epilever.publishing import pages, parameters
from epilever.publishing.build import Request
from epilever.publishing.sources import Book

_DIRECTIVE = re.compile(
    r"^(?P<fence>`{3,}|:{3,})\{(?P<kind>[\w-]+)\} *(?P<title>[^\n]*)\n"
    r"(?::[\w-]+:[^\n]*\n)*(?P<body>.*?)^(?P=fence) *$",
    re.MULTILINE | re.DOTALL,
)


def _citations(folder: Path) -> dict[str, str]:
    """Each key of the bibliography, as authors and year."""
    cited = {}
    for file in sorted(folder.glob("*.bib")):
        for key, entry in parse_file(file, "bibtex").entries.items():
            people = entry.persons.get("author", [])
            names = [str(Text.from_latex(" ".join(person.last_names))) for person in people]
            authors = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
            cited[key] = f"{authors or key} ({entry.fields.get('year', 'undated')})"
    return cited


def _plain_directive(match: re.Match[str]) -> str:
    body = _DIRECTIVE.sub(_plain_directive, match["body"]).strip()
    if match["kind"] == "math":
        return f"$$\n{body}\n$$"
    return f"**{match['title'].strip() or match['kind'].capitalize()}**\n\n{body}"


def _plain(myst: str, citations: Mapping[str, str]) -> str:
    """The book's MyST as ordinary Markdown. A glued value is named as in the table of values."""

    def cite(match: re.Match[str]) -> str:
        return "; ".join(citations.get(key.strip(), key) for key in match[1].split(","))

    text = _DIRECTIVE.sub(_plain_directive, re.sub(r"(?m)^\([\w:-]+\)=\n", "", myst))
    text = pages.GLUED.sub(r"`⟨\1⟩`", text)
    text = re.sub(r"\{cite[:\w]*\}`([^`]*)`", cite, text)
    text = re.sub(r"\{ref\}`ch-(\w+)`", r"[\1](\1.ipynb)", text)
    text = re.sub(r"\{eq\}`([^`]*)`", r"(\1)", text)
    return re.sub(r"\{(?:ref|doc|term)\}`([^`<]*?) *(?:<[^`]*>)?`", r"\1", text)


def student_copy(notebook: NotebookNode, citations: Mapping[str, str]) -> NotebookNode:
    """`notebook` without outputs, and with an empty cell in place of each solution."""
    cells = []
    for is_solution, run in pages.solution_runs(notebook):
        if is_solution:
            cells.append(new_code_cell("# Your answer"))
            continue
        for cell in run:
            if cell.cell_type == "code":
                cells.append(new_code_cell(cell.source, metadata={"tags": parameters.tags(cell)}))
            else:
                cells.append(new_markdown_cell(_plain(cell.source, citations)))
    return new_notebook(cells=cells, metadata={"kernelspec": pages.KERNEL})


def write_student_copies(book: Book, chosen: Request, folder: StrPath) -> None:
    """Fill the new `folder` with a student's copy of each chosen chapter."""
    citations = _citations(book.root / "book" / "references")
    with whole_folder(folder) as draft:
        for name, changed in chosen.items():
            notebook = parameters.with_values(book.notebook(name), changed)
            nbformat.write(student_copy(notebook, citations), draft / f"{name}.ipynb")
