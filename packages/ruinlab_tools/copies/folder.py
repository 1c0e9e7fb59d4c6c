"""The reader's own folder of chapters, which `ruinlab lab` opens."""

import json
import os
from pathlib import Path

import nbformat

from ruinlab_tools.copies.links import book_folder, other_page, relink
from ruinlab_tools.copies.notebook import stand_alone
from ruinlab_tools.copies.repository import known_repository
from ruinlab_tools.reruns import chapters, files, seals

START_PAGE = "README.ipynb"

_WELCOME = """\
# Your copy of the chapters

Open a chapter, and choose **Run > Run All Cells**. Then change a number in its cell of
parameters, near the top, and run all cells again.

{contents}

These files are yours: `ruinlab lab` never replaces one. For a fresh copy of a chapter, or of this
page, rename or delete yours and run `ruinlab lab` again."""


def copy_chapters(folder: Path) -> tuple[list[str], list[str], list[str]]:
    """Add what the folder lacks, and replace nothing.

    Returns the chapters copied, those kept, and those among the kept that began as another text.
    """
    repository = known_repository()
    found = [chapters.find(name) for name in chapters.names()]
    pages = {f"book/{path.name}": path.read_text("utf-8") for path in book_folder().glob("*.md")}
    # A page with a directive has content that only Sphinx can make.
    pages = {name: text for name, text in pages.items() if "```{" not in text}
    beside = {*pages, *(f"notebooks/{chapter.name}.ipynb" for chapter in found)}

    notebooks = {}
    for chapter in found:
        notebook = stand_alone(nbformat.reads(chapter.text, 4), chapter.name, repository, beside)
        seals.seal_notebook(notebook, "lab")
        notebooks[f"{chapter.name}.ipynb"] = notebook
    contents = "\n".join(f"1. [{chapter.title}]({chapter.name}.ipynb)" for chapter in found)
    welcome = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_markdown_cell(_WELCOME.format(contents=contents))],
        metadata={"kernelspec": {"name": "python3", "display_name": "Python 3"}},
    )

    def address(page: str, anchor: str) -> str | None:
        return other_page(page, anchor, beside, repository, "../") if page else f"#{anchor}"

    texts = {name: nbformat.writes(each) + "\n" for name, each in notebooks.items()}
    copied = _add_missing(folder, texts)
    _add_missing(folder, {START_PAGE: nbformat.writes(welcome) + "\n"})
    prose = {Path(name).name: relink(text, "book", address) for name, text in pages.items()}
    _add_missing(folder / "book", prose)
    kept = [name for name in notebooks if name not in copied]
    outdated = [
        name for name in kept if _origin(folder / name) != seals.cells_digest(notebooks[name])
    ]
    return copied, kept, outdated


def _add_missing(folder: Path, texts: dict[str, str]) -> list[str]:
    with files.claimed(folder):
        missing = {name: text for name, text in texts.items() if not os.path.lexists(folder / name)}
        files.replace(folder, missing)
    return list(missing)


def _origin(path: Path) -> str | None:
    """The digest that a notebook's cells had when it was copied."""
    try:
        return str(json.loads(path.read_bytes())["metadata"]["ruinlab"]["cells"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
