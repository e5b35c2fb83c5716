"""What a chapter imports. Importing it gives every chart the book's theme and renderer."""

import myst_nb
from IPython.display import display

from epilever.common.summary import summary_html
from epilever.publishing import LAB_ONLY
from epilever.views import theme

theme.enable()


class _Verbatim(str):
    """Text that is glued as it is, without the quotes and escapes of a string's `repr`."""

    def __repr__(self) -> str:
        return str(self)


def glue(**values: object) -> None:
    """Make each value quotable in this page's prose, as ``{glue:text}`name```.

    JupyterLab leaves those marks unfilled, so there the values are shown as a table.
    """
    for name, value in values.items():
        myst_nb.glue(name, _Verbatim(value), display=False)
    table = summary_html("Values quoted in the text", values)
    display({"text/html": table}, raw=True, metadata={LAB_ONLY: True})
