"""Running one notebook with papermill."""

import logging
import os
import sys
import tempfile
from pathlib import Path

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from traitlets.config import Config

from epilever.common.errors import InputError

# The least that a system allows for a socket's path, less room for the socket's number.
_LONGEST_SOCKET_PATH = 100


class BuildError(RuntimeError):
    """A chapter or the site failed to build, for a reason other than bad input."""


class _ThisPython(AsyncKernelManager):
    """Starts the running interpreter: a user's `python3` kernel may lack this package."""

    @property
    def kernel_spec(self) -> KernelSpec:
        # Chapters run side by side, so threads inside their linear algebra would only compete.
        threads = {"OMP_NUM_THREADS": os.environ.get("OMP_NUM_THREADS", "1")}
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(
            argv=[*launch, "--IPKernelApp.log_level=CRITICAL"],
            language="python",
            env={"EPILEVER_QUIET": "1", **threads},
        )


def _private_sockets(folder: str) -> Config:
    """Reach the kernel through files in `folder`, where the system can.

    A TCP port is chosen some time before the kernel takes it. Two kernels that start together can
    choose the same one, and one of them then never answers.
    """
    stem = Path(folder, "kernel")
    if os.name != "posix" or len(bytes(stem)) > _LONGEST_SOCKET_PATH:
        return Config()
    return Config(KernelManager={"transport": "ipc", "ip": str(stem)})


def execute(notebook: NotebookNode, name: str) -> NotebookNode:
    """`notebook` with its outputs. It runs in the current folder, so relative paths hold."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chapter.ipynb")
        nbformat.write(notebook, path)
        try:
            executed = papermill.execute_notebook(
                path,
                None,
                kernel_name="python3",
                language="python",
                kernel_manager_class=_ThisPython,
                config=_private_sockets(folder),
                progress_bar=False,
                start_timeout=300,
                store_widget_state=False,
            )
        except papermill.PapermillExecutionError as error:
            raise _failure(
                name, error.cell_index, error.source, error.ename, error.evalue
            ) from None
        except DeadKernelError:
            raise BuildError(f"Chapter {name}: Python stopped, perhaps short of memory.") from None
    return executed


def _failure(name: str, index: int, source: str, kind: str, message: str) -> Exception:
    if kind == InputError.__name__:
        return InputError(f"Chapter {name}: {message}")
    opening = source.strip().partition("\n")[0]
    return BuildError(
        f"Chapter {name} failed in cell {index + 1}, which begins `{opening}`: {kind}: {message}\n"
        f"Run notebooks/{name}.ipynb in JupyterLab to see the traceback."
    )
