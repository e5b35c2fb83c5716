"""Shaping a notebook into a page of the book, as its cells' tags direct."""

import copy
import itertools
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

from epilever.common.files import data_path
from epilever.publishing import LAB_ONLY
from epilever.publishing.parameters import tags

GLUED = re.compile(r"\{glue(?::\w+)?\}`([^`]*)`")
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}

_WIDGET = "application/vnd.jupyter.widget-view+json"


def solution_runs(notebook: NotebookNode) -> Iterator[tuple[bool, list[NotebookNode]]]:
    """The cells in runs, each marked as a solution or not. Hidden cells join the run before."""
    inside = False

    def in_solution(cell: NotebookNode) -> bool:
        nonlocal inside
        inside = "solution" in tags(cell) or (inside and "remove-cell" in tags(cell))
        return inside

    for is_solution, cells in itertools.groupby(notebook.cells, in_solution):
        yield is_solution, list(cells)


def page(executed: NotebookNode, name: str, changed: Mapping[str, Any]) -> NotebookNode:
    """The page of a chapter that ran with the `changed` parameters."""
    shaped = _shape(executed, name)
    if changed:
        listed = ", ".join(
            f"<code>{escape(_without_paths(f'{key} = {value!r}'))}</code>"
            for key, value in changed.items()
        )
        _announce(shaped, f"This chapter was run with {listed}.", "changed")
    return shaped


def blank_page(notebook: NotebookNode, name: str) -> NotebookNode:
    """The page of a chapter that has not been run: its text and labels, without its results."""
    shaped = _shape(notebook, name)
    for cell in shaped.cells:
        if cell.cell_type == "markdown":
            cell.source = GLUED.sub("…", cell.source)
        else:
            cell.outputs = []
    notice = "This chapter has not been run, so it lacks its numbers and charts. To fill them in:"
    _announce(shaped, f"{notice} <code>epilever book {escape(name)}</code>", "blank")
    return shaped


def _note(html: str, kind: str) -> str:
    return f'<p class="page-note page-note-{kind}">{html}</p>'


def _announce(shaped: NotebookNode, html: str, kind: str) -> None:
    """Put a note just under the title."""
    for cell in shaped.cells:
        if cell.cell_type == "markdown" and (title := re.search(r"^# .*$", cell.source, re.M)):
            before, after = cell.source[: title.end()], cell.source[title.end() :]
            cell.source = f"{before}\n\n{_note(html, kind)}\n{after}"
            return


def _shape(notebook: NotebookNode, name: str) -> NotebookNode:
    live = (
        "These controls recompute the answer, so they need Python: run this cell of "
        f"<code>notebooks/{escape(name)}.ipynb</code> in JupyterLab."
    )
    cells = []
    for is_solution, run in solution_runs(copy.deepcopy(notebook)):
        if is_solution:
            cells.append(new_markdown_cell('<details class="solution"><summary>Solution</summary>'))
        for cell in run:
            cells.append(_tidy(cell))
            if "explorer" in tags(cell):
                cells.append(new_markdown_cell(_note(live, "live")))
        if is_solution:
            cells.append(new_markdown_cell("</details>"))
    for index, cell in enumerate(cells):
        cell.id = f"cell-{index}"
    language = {"name": "python", "pygments_lexer": "ipython3", "file_extension": ".py"}
    return new_notebook(cells=cells, metadata={"kernelspec": KERNEL, "language_info": language})


def _tidy(cell: NotebookNode) -> NotebookNode:
    cell.metadata.pop("papermill", None)
    cell.metadata.pop("execution", None)
    if "parameters" in tags(cell):
        cell.source = _without_paths(cell.source)
    if cell.cell_type != "code":
        return cell
    cell.outputs = [output for output in cell.outputs if _belongs(output, cell)]
    for output in cell.outputs:
        if "text" in output:
            output.text = _without_paths(output.text)
        for mime, content in output.get("data", {}).items():
            if "text/" in mime:
                output.data[mime] = _without_paths(content)
    return cell


def _belongs(output: NotebookNode, cell: NotebookNode) -> bool:
    metadata = output.get("metadata", {})
    if "scrapbook" in metadata:  # A glued value.
        return True
    noise = output.get("name") == "stderr" or _WIDGET in output.get("data", {})
    return not (noise or LAB_ONLY in metadata or "explorer" in tags(cell))


def _without_paths(text: str) -> str:
    """Drop the folders that belong to the machine on which the book was built."""
    folders = {data_path().parent, Path.cwd(), Path(sys.prefix), Path.home()}
    patterns = [re.escape(str(folder)) for folder in folders if folder != folder.parent]
    patterns.sort(key=len, reverse=True)
    patterns.append(re.escape(tempfile.gettempdir()) + r"(?:[/\\][\w.-]+(?=[/\\]))?")
    return re.sub(rf"(?<![\w/.<-])(?:{'|'.join(patterns)})[/\\]", "", text)
