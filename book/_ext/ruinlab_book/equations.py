"""Formulas on the site: equations that can wrap, and outputs in the type of the text."""

import re
from typing import Any

from docutils import nodes
from sphinx.transforms.post_transforms import SphinxPostTransform

from ruinlab_tools.typesetting.equations import equation_html
from ruinlab_tools.typesetting.markdown import with_tex


class BreakableEquations(SphinxPostTransform):
    default_priority = 450  # after links are resolved
    formats = ("html",)

    def run(self, **kwargs: Any) -> None:
        for block in list(self.document.findall(nodes.math_block)):
            # In reST a blank line separates equations.
            equations = re.split(r"\n\s*\n", block.get("untagged", block.astext()).strip())
            page = "".join(equation_html(tex, block.get("tag", "")) for tex in equations)
            block.replace_self(nodes.raw("", page, format="html"))
        for formula in list(self.document.findall(nodes.math)):
            _keep_punctuation(formula)
        for output in self.document.findall(nodes.raw):
            output[:] = [nodes.Text(with_tex(output.astext()))]


def _keep_punctuation(formula: nodes.math) -> None:
    """A browser may start a line with the comma after a formula, unless the two are wrapped."""
    after = formula.next_node(descend=False, siblings=True)
    if isinstance(after, nodes.Text) and (marks := re.match(r"[.,;:?)]+", after)):
        formula.parent.replace(after, nodes.Text(after[marks.end() :]))
        unbroken = nodes.inline(classes=["ruinlab-unbroken"])
        formula.parent.replace(formula, unbroken)
        unbroken += [formula, nodes.Text(marks[0])]
