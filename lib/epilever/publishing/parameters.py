"""A chapter's parameters: reading their defaults, typing new values, and writing them in."""

import ast
import copy
from collections.abc import Iterator, Mapping
from typing import Any

from nbformat import NotebookNode

from epilever.common.errors import InputError, fold, number

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])


def _parameter_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if "parameters" in tags(cell)]


def _literals(cell: NotebookNode) -> Iterator[tuple[str, Any, ast.expr]]:
    """The name, value and syntax of each literal that the cell assigns."""
    try:
        statements = ast.parse(cell.source).body
    except SyntaxError:
        return  # Running the cell reports this, with the chapter's name.
    for statement in statements:
        match statement:
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=node)
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as node)
            ):
                try:
                    yield name, ast.literal_eval(node), node
                except ValueError:
                    continue


def defaults(notebook: NotebookNode) -> dict[str, Any]:
    """The values in the cell tagged `parameters`."""
    cells = _parameter_cells(notebook)
    return {name: value for cell in cells for name, value, _ in _literals(cell)}


def typed(text: str, default: object, what: str) -> Any:
    """`text` from the command line, as the same kind of value as `default`."""
    if isinstance(default, str):
        return text
    if isinstance(default, bool):
        if fold(text) not in _TRUTH:
            raise InputError(f"{what} must be true or false, not {text!r}.")
        return _TRUTH[fold(text)]
    if isinstance(default, int | float):
        # A default of 50 does not say that 12.5 is wrong; the library refuses fractional counts.
        amount = number(text, what)
        return int(amount) if isinstance(default, int) and amount.is_integer() else amount
    if isinstance(default, list | tuple) and default and isinstance(default[0], str | int | float):
        items = [item.strip(" '\"") for item in text.strip("[]() ").split(",") if item.strip()]
        if not items:
            raise InputError(f"{what} needs values separated by commas, not {text!r}.")
        return type(default)(typed(item, default[0], f"Each item of {what}") for item in items)
    try:
        value = ast.literal_eval(text)
    except (ValueError, SyntaxError):
        value = text
    if default is not None and not isinstance(value, type(default)):
        raise InputError(f"{what} must be written like {default!r}, not {text!r}.")
    return value


def with_values(notebook: NotebookNode, values: Mapping[str, Any]) -> NotebookNode:
    """A copy with `values` in place of the defaults, so that the page shows what was run."""
    changed = copy.deepcopy(notebook)
    for cell in _parameter_cells(changed):
        # Python's syntax tree counts columns in bytes.
        lines = cell.source.encode().splitlines(keepends=True)
        for name, _, node in reversed(list(_literals(cell))):
            if name in values:
                first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
                before, after = lines[first][: node.col_offset], lines[last][node.end_col_offset :]
                lines[first : last + 1] = [before + repr(values[name]).encode() + after]
        cell.source = b"".join(lines).decode()
    return changed
