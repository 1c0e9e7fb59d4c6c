"""From a figure to a PNG. Drawing takes most of a rerun's time, so nothing is drawn twice."""

import base64
import io
import math

from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, NullLocator
from PIL import Image

DPI = 170

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Over more decades than this, minor ticks are many, slow to draw and too close to read.
_MOST_DECADES_WITH_MINOR_TICKS = 3


class _PowersOfTen(LogFormatterSciNotation):
    """Labels such as 10⁻³ in plain characters, which need no formula to be parsed."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        label = super().__call__(x, pos)
        if label and x > 0 and math.isclose(x, 10.0 ** (power := round(math.log10(x)))):
            return "10" + str(power).translate(_SUPERSCRIPTS)
        return label


def _lighten(axis: Axis) -> None:
    """Give a decimal logarithmic axis cheaper ticks, unless the chapter has chosen its own."""
    if axis.get_scale() != "log" or getattr(axis.get_transform(), "base", None) != 10:
        return
    low, high = sorted(axis.get_view_interval())
    if high / low > 10**_MOST_DECADES_WITH_MINOR_TICKS:
        if type(axis.get_major_formatter()) is LogFormatterSciNotation:
            axis.set_major_formatter(_PowersOfTen())
        if isinstance(axis.get_minor_locator(), LogLocator):
            axis.set_minor_locator(NullLocator())


def draw(fig: Figure) -> FigureCanvasAgg:
    """Lay the figure out and draw it. `savefig` would rehearse the drawing first."""
    for ax in fig.axes:
        _lighten(ax.xaxis)
        _lighten(ax.yaxis)
    fig.set_dpi(DPI)
    canvas = FigureCanvasAgg(fig)
    canvas.draw()
    return canvas


def encode(canvas: FigureCanvasAgg) -> str:
    """What the canvas holds, as base-64 PNG."""
    image = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
    buffer = io.BytesIO()
    image.convert("RGB").save(buffer, format="png", compress_level=4)
    return base64.b64encode(buffer.getvalue()).decode()
