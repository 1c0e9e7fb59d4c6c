"""Print the path of a Python of a given version, which is fetched if the machine has none.

python find_python.py 3.13 FOLDER

It is fetched into FOLDER from conda-forge, which needs neither root nor conda.
"""

import asyncio
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from rattler import VirtualPackage, install, solve


def candidates(version: str, folder: Path) -> Iterator[Path]:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    places = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin"), folder / "bin"]
    return (place / f"python{version}" for place in places)


def starts(python: Path) -> bool:
    """pyenv puts a file on the path for each of its versions, even for those that are not on."""
    try:
        return subprocess.run([python, "--version"], capture_output=True).returncode == 0
    except OSError:
        return False


async def fetch(version: str, folder: Path) -> Path:
    print(f"Fetching Python {version} into {folder}", file=sys.stderr)
    machine = VirtualPackage.detect()
    packages = await solve(["conda-forge"], [f"python {version}.*"], virtual_packages=machine)
    await install(packages, folder, show_progress=False)
    return folder / "bin" / f"python{version}"


if __name__ == "__main__":
    version, folder = sys.argv[1], Path(sys.argv[2]).resolve()
    found = next(filter(starts, candidates(version, folder)), None)
    print(found or asyncio.run(fetch(version, folder)))
