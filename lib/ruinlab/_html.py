"""All HTML comes from Jinja templates, which escape whatever is not marked as `Markup`."""

import functools

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup


@functools.cache
def templates(package: str) -> Environment:
    """The templates in the package's folder `templates`."""
    return Environment(
        loader=PackageLoader(package),
        autoescape=True,
        auto_reload=False,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(package: str, template: str, /, **values: object) -> Markup:
    return Markup(templates(package).get_template(template).render(values))
