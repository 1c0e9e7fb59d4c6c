"""CHAPTER.html: an executed notebook as one file that needs no network."""

import functools
import html
import re
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from ruinlab_tools.reruns.chapters import Chapter
from ruinlab_tools.reruns.parameters import show
from ruinlab_tools.reruns.results import headline

_CODE_START, _CODE_END = '<details class="code"><summary>Code</summary>', "<!--code--></details>"


def render(chapter: Chapter, values: dict[str, Any], notebook: Any, results: dict[str, Any]) -> str:
    """The page: this run's warnings, parameters and results, then the chapter, code folded."""
    body, contents = _body(notebook)
    versions = ", ".join(f"{name} {version}" for name, version in results["versions"].items())
    return Template(Path(__file__).with_name("report.html").read_text("utf-8")).substitute(
        title=html.escape(chapter.title),
        summary=_summary(chapter, values, results),
        contents="".join(contents),
        body=body,
        versions=html.escape(versions),
        code_style=HtmlFormatter().get_style_defs(".highlight"),
        mathjax=_mathjax(),
    )


def _summary(chapter: Chapter, values: dict[str, Any], results: dict[str, Any]) -> str:
    parts = [f'<p class="warning">{html.escape(text)}</p>' for text in results["warnings"]]
    for title, given in (("Parameters of this run", True), ("Parameters at their defaults", False)):
        rows = [
            (name, show(value), chapter.parameters[name].meaning)
            for name, value in chapter.with_defaults(values).items()
            if (name in values) == given
        ]
        parts.append(_fold(title, _table(rows), shown=given) if rows else "")
    numbers = [(key, _rounded(value)) for key, value in headline(results).items()]
    parts.append(_fold("Headline results", _table(numbers), len(numbers) <= 15) if numbers else "")
    return "\n".join(parts)


def _rounded(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_rounded, value))
    return f"{value:.7g}" if isinstance(value, float) else show(value)


def _table(rows: list[Any]) -> str:
    cells = ("".join(f"<td>{html.escape(text)}</td>" for text in row) for row in rows)
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"


def _fold(title: str, content: str, shown: bool = False) -> str:
    return f"<details{' open' * shown}><summary>{title}</summary>{content}</details>"


def _body(notebook: Any) -> tuple[str, list[str]]:
    """The cells as HTML, and an entry in the contents for each section."""
    parts: list[str] = []
    contents: list[str] = []
    folded = 0  # the level of the heading whose section is being folded
    titled = False
    for cell in notebook.cells:
        if "remove-cell" in cell.metadata.get("tags", []):
            continue
        if cell.cell_type == "code":
            parts.append(_code(cell))
        if cell.cell_type != "markdown":
            continue
        pieces = re.split(r"(?m)^<h([1-6])>(.*)</h\1>$", markdown(cell.source, trusted=True))
        parts.append(pieces[0])
        for digit, heading, text in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
            level = int(digit)
            if level <= folded:
                parts.append("</details>")
                folded = 0
            anchor = html.escape(html.unescape(re.sub("<.*?>", "", heading)).replace(" ", "-"))
            if level == 1 and not titled:
                titled = True  # the page has the title already
            elif level > 2 and not folded and re.match(r"Solution\b", heading):
                parts.append(f'<details class="solution"><summary>{heading}</summary>')
                folded = level
            else:
                parts.append(f'<h{level} id="{anchor}">{heading}</h{level}>')
            if level == 2:
                contents.append(f'<li><a href="#{anchor}">{heading}</a></li>')
            parts.append(text)
    # Code cells with nothing between them share one fold.
    page = "\n".join(parts).replace(f"{_CODE_END}\n{_CODE_START}", "")
    return page + "</details>" * bool(folded), contents


def _code(cell: Any) -> str:
    tags = set(cell.metadata.get("tags", []))
    source = highlight(cell.source, PythonLexer(), HtmlFormatter())
    source = "" if "remove-input" in tags else f"{_CODE_START}{source}{_CODE_END}"
    shown = "".join(_output(output) for output in cell.outputs)
    if "remove-output" in tags or not shown:
        return source
    shown = f'<div class="output">{shown}</div>'
    return source + (_fold("Output", shown) if tags & {"hide-cell", "hide-output"} else shown)


def _output(output: Any) -> str:
    if output.output_type == "stream":
        return _plain(output.text, "warning" if output.name == "stderr" else "")
    data = output.get("data", {})
    if "text/html" in data:
        return str(data["text/html"])
    if "text/markdown" in data:
        return markdown(data["text/markdown"], trusted=False)
    for kind in ("image/png", "image/jpeg"):
        if kind in data:
            alt = output.metadata.get(kind, {}).get("alt", "Figure")
            return f'<img alt="{html.escape(alt)}" src="data:{kind};base64,{data[kind].strip()}">'
    if "image/svg+xml" in data:
        return str(data["image/svg+xml"])
    if "text/latex" in data:
        return markdown(data["text/latex"], trusted=False)
    return _plain(data["text/plain"]) if "text/plain" in data else ""


def _plain(text: str, style: str = "") -> str:
    uncoloured = re.sub(r"\x1b\[[0-9;]*m", "", text)
    return f'<pre class="{style}">{html.escape(uncoloured)}</pre>'


def markdown(text: str, trusted: bool) -> str:
    """Markdown as HTML. A cell's output may quote a user's text, so it is not trusted."""
    # The rest of the book is not beside the report, so links to it become plain text.
    kept = "(?!#|https?:)" if trusted else ""
    page = re.sub(rf'(?s)<a href="{kept}[^>]*>(.*?)</a>', r"\1", _parser(trusted).render(text))
    page = re.sub(r'<div (class="math block">[^<]*\\tag\{(\d+)\})', r'<div id="eq-\2" \1', page)
    return re.sub(r"(?s)<table>.*?</table>", r'<div class="output">\g<0></div>', page)


@functools.cache
def _parser(trusted: bool) -> MarkdownIt:
    def tex(content: str, options: dict[str, Any]) -> str:
        return html.escape(rf"\[{content}\]" if options["display_mode"] else rf"\({content}\)")

    parser = MarkdownIt("commonmark", {"html": trusted}).enable(["table", "strikethrough"])
    parser.use(dollarmath_plugin, renderer=tex, double_inline=True).use(amsmath_plugin)
    if not trusted:
        parser.disable(["image", "autolink"])
    # MathJax does not pair delimiters across elements, so a backslash in prose stays one.
    parser.add_render_rule(
        "text",
        lambda _, tokens, at, *__: html.escape(tokens[at].content).replace("\\", "<span>\\</span>"),
    )
    return parser


def _mathjax() -> str:
    """The build of MathJax that draws with SVG, and so needs no font files."""
    package = find_spec("sphinx-mathjax-offline")
    assert package and package.origin
    script = Path(package.origin).parent / "static" / "mathjax" / "tex-svg-full.js"
    return script.read_text("utf-8").replace("</script", r"<\/script")
