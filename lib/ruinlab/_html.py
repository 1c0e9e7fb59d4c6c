"""All HTML comes from Jinja templates, which escape whatever is not marked as `Markup`."""

import functools
import re

from jinja2 import Environment, PackageLoader
from markupsafe import Markup


@functools.cache
def _templates(package: str, trim_blocks: bool) -> Environment:
    """The templates in the package's folder `templates`."""
    return Environment(
        loader=PackageLoader(package),
        autoescape=True,
        auto_reload=False,
        trim_blocks=trim_blocks,
        lstrip_blocks=trim_blocks,
    )


def render(package: str, template: str, /, **values: object) -> str:
    """A whole page."""
    return _templates(package, trim_blocks=True).get_template(template).render(values) + "\n"


def fragment(package: str, template: str, macro: str, /, *arguments: object) -> Markup:
    """What a template's macro gives, on one line: a line break would add a space to the text."""
    macros = _templates(package, trim_blocks=False).get_template(template).module
    return Markup(re.sub(r"\n *", "", getattr(macros, macro)(*arguments)))
