"""The file of `-f`: YAML, JSON, or the results.json of an earlier run.

Values are read as text and converted by the parameter's type. YAML's own guesses would make
1e-6 a string, `no` a boolean and 010 eight.
"""

import codecs
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from ruinlab_tools.reruns import RerunError
from ruinlab_tools.reruns.chapters import Chapter
from ruinlab_tools.reruns.parameters import show

FORMAT_VERSION = 1
MAX_BYTES = 1_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_parameters(
    path: Path, chapter: Chapter, note: Callable[[str], None] = lambda doubt: None
) -> dict[str, Any]:
    """The converted values of a file of `name: value` lines. `note` is told of doubtful ones."""
    lines = _lines(path, _document(path))
    if (version := lines.pop("format_version", None)) and version.value != str(FORMAT_VERSION):
        raise RerunError(
            f"{_place(path, version)}: format_version must be {FORMAT_VERSION}; "
            "a later format needs a later ruinlab"
        )
    if version and {"chapter", "parameters"} <= lines.keys():
        if (owner := lines["chapter"].value) != chapter.name:
            raise RerunError(f"{path} holds the parameters of {owner}, not of {chapter.name}")
        lines = _lines(path, lines["parameters"])
    values = {}
    for name, node in lines.items():
        try:
            values[name] = _value(chapter, name, node)
        except RerunError as error:
            raise RerunError(f"{_place(path, node)}: {error}") from None
        parameter = chapter.parameter(name)
        if doubt := parameter.doubt(_as_typed(node), listed=parameter.is_list):
            note(f"{_place(path, node)}: {name} is read as {show(values[name])}, but {doubt}")
    return values


def _document(path: Path) -> yaml.Node | None:
    # Text pasted from a web page may have a no-break space where YAML wants a plain one.
    text = re.sub(r"(?m)^(\w+:)\xa0", r"\1 ", _text(path))
    if text.lstrip().startswith("{"):
        text = text.replace("\t", " ")  # JSON may be indented with tabs
    try:
        root: yaml.Node | None = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise RerunError(f"{path}, line {line}: not valid YAML: {error.problem}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise RerunError(f"{path}, line {line}: not plain text; save the file as UTF-8") from None
    except RecursionError:
        raise RerunError(f"{path}: its lists are nested too deeply") from None
    return root


def _lines(path: Path, root: yaml.Node | None) -> dict[str, yaml.Node]:
    if not isinstance(root, yaml.MappingNode):
        raise RerunError(f"{path} must hold lines such as 'loading: 0.1', a space after the colon")
    lines = {}
    for key, node in root.value:
        if not isinstance(key, yaml.ScalarNode):
            raise RerunError(f"{_place(path, key)}: a parameter's name must be one word")
        if (name := key.value.strip()) in lines:
            raise RerunError(f"{_place(path, key)}: {name} is given twice")
        lines[name] = node
    return lines


def _place(path: Path, node: yaml.Node) -> str:
    return f"{path}, line {node.start_mark.line + 1}"


def _value(chapter: Chapter, name: str, node: yaml.Node) -> Any:
    parameter = chapter.parameter(name)
    if isinstance(node, yaml.ScalarNode):
        if node.style or node.value not in ("", "null", "~"):
            return parameter.convert(_scalar(node), quoted=bool(node.style))
        if parameter.optional:
            return None
        raise RerunError(f"{name} has no value; it must be {parameter.allowed}")
    if isinstance(node, yaml.SequenceNode) and all(item.id == "scalar" for item in node.value):
        if parameter.is_list:
            parameter.check_commas(_as_typed(node))
        return parameter.convert([_scalar(item) for item in node.value])
    raise RerunError(f"{name} must be {parameter.allowed}, got a nested block")


def _as_typed(node: yaml.Node) -> str:
    """A value's text. In a list, YAML has dropped the spaces that tell what a comma is."""
    if isinstance(node, yaml.ScalarNode):
        return str(node.value)
    if not node.flow_style:  # type: ignore[attr-defined]
        return " ".join(item.value for item in node.value)
    return str(node.start_mark.buffer)[node.start_mark.pointer : node.end_mark.pointer]


def _scalar(node: yaml.ScalarNode) -> str:
    """JSON escapes a rare character in two halves, which YAML leaves apart."""
    return str(node.value).encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")


def _text(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise RerunError(f"{path} is too large for a parameter file: over {MAX_BYTES:,} bytes")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise RerunError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None
