"""Telling a person why the first solve after installing is slow."""

import sys
from contextlib import AbstractContextManager

from numba.core import event


class _Once(event.Listener):
    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said and sys.stderr.isatty():
            print("Compiling the solver. This happens only once.", file=sys.stderr)
        self.said = True

    def on_end(self, _: event.Event) -> None:
        """Nothing to add."""


def announce_compilation() -> AbstractContextManager[None]:
    """Within this block, say so on a terminal if a kernel is compiled and not just loaded."""
    return event.install_listener("numba:compile", _Once())
