"""Building the book: run the chapters that are out of date, then make the site."""

import multiprocessing
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from epilever.common.errors import InputError, choose
from epilever.common.files import whole_file
from epilever.publishing import fingerprint, pages, parameters, runner
from epilever.publishing.sources import Book

# Each chosen chapter, with those of its parameters that differ from their defaults.
Request = dict[str, dict[str, Any]]
Report = Callable[[str], object]

_WORKERS = 2
_STAMP = "epilever"


def request(
    book: Book, chapters: Sequence[str], settings: Iterable[tuple[str, str]], full: bool = False
) -> Request:
    """Check a command line. Each setting goes to every chosen chapter that has the parameter."""
    known = book.chapters()
    names = [choose(Path(name).stem or name, known, "chapter") for name in chapters] or known
    defaults = {name: parameters.defaults(book.notebook(name)) for name in names}
    offered = sorted({key for values in defaults.values() for key in values})
    where = f"Chapter {', '.join(defaults)}" if chapters else ""
    texts = {choose(key, offered, "parameter", where): text for key, text in settings}
    if full:
        texts["full"] = "true"
    return {
        name: {
            key: value
            for key, text in texts.items()
            if key in values and (value := parameters.typed(text, values[key], key)) != values[key]
        }
        for name, values in defaults.items()
    }


def _stamp_of(path: Path) -> Mapping[str, Any]:
    """What a page was made from. A file that no build wrote is someone's work, and is kept."""
    if not path.exists():
        return {}
    try:
        return nbformat.read(path, as_version=4).metadata[_STAMP]
    except (ValueError, KeyError, AttributeError, nbformat.ValidationError):
        raise InputError(
            f"{path} was not made by `epilever book`, which would overwrite it. "
            "Move it away; chapters are edited in notebooks/."
        ) from None


def _save(page: NotebookNode, path: Path, **stamp: object) -> None:
    page.metadata[_STAMP] = stamp
    with whole_file(path) as draft:
        nbformat.write(page, draft)


def _run(book: Book, name: str, changed: dict[str, Any], library: str) -> str:
    started = time.monotonic()
    notebook = parameters.with_values(book.notebook(name), changed)
    made_from = fingerprint.of_chapter(notebook, library)
    page = pages.page(runner.execute(notebook, name), name, changed)
    _save(page, book.page_path(name), fingerprint=made_from, parameters=changed)
    return f"{name}: ran in {time.monotonic() - started:.0f} s"


def update_pages(book: Book, chosen: Request, report: Report) -> None:
    """Bring the chosen pages up to date. Any other is kept if still true, or else left blank."""
    library = fingerprint.of_library()
    stamps = {name: _stamp_of(book.page_path(name)) for name in book.chapters()}
    due: list[str] = []
    blank: list[str] = []
    for name, stamp in stamps.items():
        notebook = book.notebook(name)
        changed = chosen.get(name, stamp.get("parameters", {}))
        wanted = fingerprint.of_chapter(parameters.with_values(notebook, changed), library)
        if stamp.get("fingerprint") != wanted:
            (due if name in chosen else blank).append(name)
        elif name in chosen:
            report(f"{name}: up to date")
    _run_all(book, {name: chosen[name] for name in due}, library, report)
    for name in blank:
        _save(pages.blank_page(book.notebook(name), name), book.page_path(name))
    if blank:
        report(f"Not run, so shown without results: {', '.join(blank)}")


def _run_all(book: Book, due: Request, library: str, report: Report) -> None:
    waiting = list(due)
    running: set[Future[str]] = set()
    with ProcessPoolExecutor(_WORKERS, multiprocessing.get_context("spawn")) as pool:
        # Handed over one by one, so that a failure or Ctrl-C leaves nothing queued.
        while waiting or running:
            while waiting and len(running) < _WORKERS:
                name = waiting.pop(0)
                report(f"{name}: running")
                running.add(pool.submit(_run, book, name, due[name], library))
            done, running = wait(running, return_when=FIRST_COMPLETED)
            for future in done:
                report(future.result())


def make_site(book: Book) -> None:
    """Build the HTML from nothing, so that no page or warning is remembered. Warnings fail."""
    for folder in (book.site, book.site.with_name(".doctrees")):
        shutil.rmtree(folder, ignore_errors=True)
    jupyter_book = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    built = subprocess.run(
        [*jupyter_book, "build", str(book.root), "--warningiserror", "--keep-going", "--quiet"],
        env=os.environ | {"NO_COLOR": "1"},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if built.returncode:
        problems = built.stderr.partition("Traceback (most recent call last)")[0].strip()
        # Point at the notebook to edit. The line numbers are the page's, and would mislead.
        problems = re.sub(r"book/chapters/(\w+\.ipynb)(:\d+)?", r"notebooks/\1", problems)
        raise runner.BuildError(f"Jupyter Book found problems:\n{problems or built.stderr}")
