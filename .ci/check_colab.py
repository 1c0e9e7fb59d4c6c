"""Run copies of the chapters as Colab would, in an environment that has only Colab's packages.

python check_colab.py WHEEL NOTEBOOK...

Each copy's own install cell runs, with WHEEL in place of the repository's archive. The check
fails on an error, on anything that a chapter writes to stderr, and if a package of Colab's changes.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

INSTALL_TAG = "ruinlab-install"
ARCHIVE = re.compile(r"https://\S+/archive/\S+\.zip")
CELL_SECONDS = 600
PIP = [sys.executable, "-m", "pip"]


def installed() -> set[str]:
    return set(subprocess.check_output([*PIP, "freeze", "--all"], text=True).splitlines())


def faults(path: Path, wheel: Path) -> list[str]:
    """What goes wrong when a reader runs all cells."""
    notebook = nbformat.read(path, as_version=4)
    installs = [cell for cell in notebook.cells if INSTALL_TAG in cell.metadata.get("tags", [])]
    if len(installs) != 1 or not ARCHIVE.search(installs[0].source):
        return ["it needs one cell that installs the repository's archive"]
    installs[0].source = ARCHIVE.sub(wheel.resolve().as_uri(), installs[0].source)

    # With no folder of kernels to look in, Jupyter starts the Python that runs this file.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, manager, timeout=CELL_SECONDS)
    found = []
    with tempfile.TemporaryDirectory() as folder:  # in Colab a notebook has no files beside it
        try:
            client.execute(cwd=folder, cleanup_kc=True)
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            found.append(str(error))
    for number, cell in enumerate(notebook.cells, start=1):
        # What pip says depends on the machine's settings, so `pip check` judges its work.
        if cell is not installs[0]:
            warned = [out.text for out in cell.get("outputs", []) if out.get("name") == "stderr"]
            found += [f"cell {number} warns: {text}" for text in warned]
    return found


def main(wheel: Path, *paths: Path) -> list[str]:
    colabs, found = installed(), []
    for path in paths:
        started = time.perf_counter()
        own = [f"{path.name}: {fault}" for fault in faults(path, wheel)]
        seconds = time.perf_counter() - started
        print(f"{path.name} {'FAILED' if own else 'ran'} in {seconds:.0f} s", flush=True)
        found += own
    found += [f"the install cell replaces Colab's {name}" for name in sorted(colabs - installed())]
    if subprocess.run([*PIP, "check"]).returncode:
        found.append("the install cell leaves packages that conflict")
    return found if paths else ["no notebook was given"]


if __name__ == "__main__":
    sys.exit("\n".join(main(*map(Path, sys.argv[1:]))) or None)
