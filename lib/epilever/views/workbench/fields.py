"""A control with a label above it, and room for an error below."""

from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import NoReturn

import ipywidgets as widgets

from epilever.common.errors import InputError


class Refused(Exception):
    """Bad input that is already explained beside its control."""


class Field(widgets.VBox):
    """`controls` in a row, under a `label` and over a `note`. The first is `control`."""

    def __init__(self, label: str, *controls: widgets.DOMWidget) -> None:
        self.control = controls[0]
        self.note = widgets.HTML()
        heading = [widgets.HTML(escape(label)).add_class("epilever-label")] if label else []
        super().__init__([*heading, widgets.HBox(controls), self.note])
        self.add_class("epilever-field")
        self.control.layout.width = "100%"
        if label:
            self.control.tooltip = label

    def say(self, sentence: str = "") -> None:
        """Show a remark, or with none, clear the note."""
        self.note.value = sentence and f'<div class="epilever-remark">{escape(sentence)}</div>'

    def refuse(self, sentence: str) -> NoReturn:
        """Show an error, and abandon the work in hand."""
        self.note.value = f'<div role="alert">{escape(sentence)}</div>'
        raise Refused(sentence)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Show here any `InputError` from the block."""
        try:
            yield
        except InputError as error:
            self.refuse(str(error))
