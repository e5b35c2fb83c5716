"""The form that every chapter keeps, and that its prose follows its parameters."""

import re
import shutil
import subprocess
import sys

import nbformat
import pytest

from epilever.publishing import build, pages, parameters
from epilever.publishing.sources import Book
from epilever.publishing.students import write_student_copies

BOOK = Book.bundled()
CHAPTERS = BOOK.chapters()
LESSONS = [name for name in CHAPTERS if name not in ("index", "scorecard")]

# For each chapter that has parameters besides `full`: one of them, and another value for it.
CHANGES = {
    "index": ("cost_of_death", "120"),
    "model": ("r0", "2"),
    "rold": ("radius", "0.1"),
    "targeting": ("cost_of_death", "120"),
    "calibration": ("until", "2020-09-30"),
    "curfews": ("cost_of_death", "120"),
    "testing": ("test_capacity", "20000"),
    "trees": ("instances", "20"),
    "feedback": ("isolation", "0.75"),
    "regions": ("budget", "5"),
    "uncertainty": ("days", "90"),
    "own_region": ("cost_of_death", "120"),
    "methods": ("cost_of_death", "120"),
}


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in parameters.tags(cell)]


def test_every_notebook_but_the_explorer_is_a_chapter():
    names = {path.stem for path in BOOK.root.glob("notebooks/*.ipynb")}
    assert names == {*CHAPTERS, "explorer"}


@pytest.mark.parametrize("name", [*CHAPTERS, "explorer"])
def test_a_notebook_is_committed_without_outputs(name):
    notebook = BOOK.notebook(name)
    assert notebook.metadata.kernelspec.name == "python3"
    assert not any(cell.get("outputs") for cell in notebook.cells)


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_has_its_label_and_one_cell_of_parameters_that_it_uses(name):
    notebook = BOOK.notebook(name)
    opening = next(cell for cell in notebook.cells if cell.cell_type == "markdown")
    assert opening.source.startswith(f"(ch-{name})=")
    (cell,) = tagged(notebook, "parameters")
    values = parameters.defaults(notebook)
    assert values.pop("full") is False
    code = "\n".join(c.source for c in notebook.cells if c.cell_type == "code" and c is not cell)
    assert [key for key in values if not re.search(rf"\b{key}\b", code)] == []
    assert not values or CHANGES[name][0] in values


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_has_an_explorer_and_three_exercises_with_solutions_that_run(name):
    notebook = BOOK.notebook(name)
    assert tagged(notebook, "explorer")
    exercises = sum(cell.source.count(":class: exercise") for cell in notebook.cells)
    solutions = [run for is_solution, run in pages.solution_runs(notebook) if is_solution]
    assert exercises == len(solutions) >= 3
    assert all(any(cell.cell_type == "code" for cell in run) for run in solutions)


def test_students_copies_need_nothing_from_the_solutions(tmp_path):
    write_student_copies(BOOK, build.request(BOOK, [], []), tmp_path / "out")
    undefined_names = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821"]
    checked = subprocess.run(
        [*undefined_names, "out"], cwd=tmp_path, capture_output=True, text=True
    )
    assert checked.returncode == 0, checked.stdout
    for name in CHAPTERS:
        cells = nbformat.read(tmp_path / f"out/{name}.ipynb", as_version=4).cells
        prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
        assert re.findall(r"\{[a-z:]+\}`|[`:]{3}\{\w+\}", prose) == []


def quoted_values(book, name, settings):
    """The glued values that the chapter's prose quotes, after a run with `settings`."""
    build.update_pages(book, build.request(book, [name], settings), print)
    cells = nbformat.read(book.page_path(name), as_version=4).cells
    quoted = {key for cell in cells for key in pages.GLUED.findall(cell.source)}
    return {
        key: output.data
        for cell in cells
        for output in cell.get("outputs", [])
        if (key := output.get("metadata", {}).get("scrapbook", {}).get("name")) in quoted
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", CHANGES)
def test_a_parameter_changes_the_prose(name, tmp_path, monkeypatch):
    book = BOOK.copy_to(tmp_path)
    monkeypatch.chdir(tmp_path)
    if BOOK.page_path(name).exists():  # Saves running the defaults again.
        book.page_path(name).parent.mkdir()
        shutil.copy(BOOK.page_path(name), book.page_path(name))
    before = quoted_values(book, name, [])
    after = quoted_values(book, name, [CHANGES[name]])
    assert before.keys() == after.keys()
    # One change could be only the parameter itself, quoted back.
    assert sum(before[key] != after[key] for key in before) >= 2
