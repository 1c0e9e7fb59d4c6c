"""The cell tagged `parameters`: reading what it declares, and writing other values into it."""

import ast
import math
import re
from typing import Any

from ruinlab_tools.reruns.parameters import KINDS, Parameter, scalar
from ruinlab_tools.reruns.ranges import split_interval


def declared(source: str) -> dict[str, Parameter]:
    """The parameters that a cell declares. The cell is parsed, never executed."""
    lines = re.split(r"\r\n|\r|\n", source)  # as Python counts them
    found = {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            continue
        if not (isinstance(node, ast.AnnAssign) and node.value):
            raise ValueError(f"{ast.unparse(node)!r} is not of the form name: type = default")
        name = ast.unparse(node.target)
        kind, is_list, optional, choices = _type(node.annotation)
        meaning = _comments(lines, node)
        if braces := re.search(r"(?<!\S)\{([^{}]*,[^{}]*)\}\.?$", meaning):
            choices = tuple(scalar(kind, item.strip(" \"'")) for item in braces[1].split(","))
            meaning = meaning[: braces.start()].rstrip(" :")
        interval = None
        if kind in ("float", "int"):
            meaning, interval = split_interval(meaning)
        default = _literal(node.value)
        if kind == "float" and default is not None:
            default = list(map(float, default)) if is_list else float(default)
        group = _heading(lines[: node.lineno])
        found[name] = Parameter(
            name, kind, is_list, optional, choices, default, meaning, interval, group=group
        )
    return found


def with_values(source: str, values: dict[str, Any]) -> str:
    """The cell of parameters with other defaults, and its comments as they were."""
    lines = source.encode().splitlines(keepends=True)  # column offsets count bytes
    for node in reversed(ast.parse(source).body):
        if isinstance(node, ast.AnnAssign) and node.value and ast.unparse(node.target) in values:
            old = node.value
            first, last = old.lineno - 1, (old.end_lineno or old.lineno) - 1
            new = _python(values[ast.unparse(node.target)]).encode("utf-8", "backslashreplace")
            before, after = lines[first][: old.col_offset], lines[last][old.end_col_offset :]
            lines[first : last + 1] = [before + new + after]
    return b"".join(lines).decode()


def _python(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_python, value))}]"
    return f'float("{value}")' if isinstance(value, float) and math.isinf(value) else repr(value)


def _type(annotation: ast.expr) -> tuple[str, bool, bool, tuple[Any, ...]]:
    text, optional = re.subn(r"^Optional\[(.*)\]$|^(.*) \| None$", r"\1\2", ast.unparse(annotation))
    text, is_list = re.subn(r"^list\[(.*)\]$", r"\1", text)
    choices: tuple[Any, ...] = ()
    if text.startswith("Literal["):
        choices = tuple(ast.literal_eval(text.removeprefix("Literal")))
        text = type(choices[0]).__name__
    if text not in KINDS:
        raise ValueError(f"the type {ast.unparse(annotation)} is not supported")
    return text, bool(is_list), bool(optional), choices


def _literal(node: ast.expr) -> Any:
    if isinstance(node, ast.List):
        return [_literal(item) for item in node.elts]
    if infinite := re.fullmatch(r"(float\('|math\.|np\.)(-?inf)('\))?", ast.unparse(node)):
        return float(infinite[2])
    return ast.literal_eval(node)


def _comments(lines: list[str], node: ast.stmt) -> str:
    """The comment lines directly above a statement, and the comment that ends it."""
    first = node.lineno - 1
    while first and lines[first - 1].startswith("#"):
        first -= 1
    # Column offsets count bytes.
    trailing = lines[(node.end_lineno or node.lineno) - 1].encode()[node.end_col_offset :].decode()
    return " ".join(
        part.strip("# ") for part in [*lines[first : node.lineno - 1], trailing]
    ).strip()


def _heading(lines: list[str]) -> str:
    """The last comment that stands alone between two blank lines: it opens a group."""
    headings = re.findall(r"\n\n#+ *(.*)(?=\n\n)", "\n".join(line.rstrip() for line in lines))
    return headings[-1] if headings else ""
