"""`ruinlab chapters`."""

import argparse
import shutil
import textwrap

from ruinlab_tools.commands import Commands, add_command
from ruinlab_tools.reruns import chapters
from ruinlab_tools.reruns.chapters import Chapter
from ruinlab_tools.reruns.parameters import show

CHAPTER_HELP = "a chapter's name, or the path of a notebook"


def add_chapters(commands: Commands) -> None:
    summary = "list the chapters, or one chapter's parameters"
    parser = add_command(commands, "chapters", summary, _chapters)
    parser.add_argument("chapter", nargs="?", metavar="CHAPTER", help=CHAPTER_HELP)


def _chapters(options: argparse.Namespace) -> int:
    print(_describe(chapters.find(options.chapter)) if options.chapter else _contents())
    return 0


def _contents() -> str:
    found = [chapters.find(name) for name in chapters.names()]
    width = max((len(chapter.name) for chapter in found), default=0)
    return "\n".join(f"{chapter.name:{width}}  {chapter.title}" for chapter in found)


def _describe(chapter: Chapter) -> str:
    lines = [f"{chapter.name}: {chapter.title}", ""]
    width = min(shutil.get_terminal_size().columns, 100)
    for each in chapter.parameters.values():
        lines.append(f"{each.name} = {show(each.default)}  ({each.allowed})")
        lines += textwrap.wrap(each.meaning, width, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(lines)
