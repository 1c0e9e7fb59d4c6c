import base64
import io
import re

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from ruinlab.presentation import COLORS, figure, show, slider

WORDS = {"alt": 'A "curve".', "caption": "A caption."}


def test_a_figure_has_alt_text_a_caption_and_an_opaque_ground(shown):
    fig, (top, bottom) = figure(2, sharex=True)
    top.set(ylabel="y")
    bottom.set(xlabel="x", ylabel="z")
    show(fig, **WORDS)
    picture, caption = shown
    assert 'alt="A &#34;curve&#34;."' in picture["text/html"]
    assert "A caption." in caption["text/html"]
    assert imread(io.BytesIO(base64.b64decode(picture["image/png"])))[0, 0].tolist() == [1] * 3


def test_a_figure_without_labels_or_alt_text_is_refused():
    fig, ax = figure()
    ax.set(xlabel="x")
    with pytest.raises(ValueError, match="y axis of panel 1 has no label"):
        show(fig, **WORDS)
    with pytest.raises(ValueError, match="alt must not be empty"):
        show(fig, alt="", caption="A caption.")


def test_a_moving_point_lies_where_matplotlib_draws_the_same_point(shown):
    _, ax = figure()
    ax.set(xlabel="x", ylabel="y", yscale="log")
    ax.plot(2, 0.01, "s", color="red", markersize=4)
    rows = [[1, 0.1, 1e-3], [1, 0.01, 1e-5]]
    slider(ax, [1, 2, 3], {"y": rows}, label="k", values=[1, 2], **WORDS)
    page = shown[0]["text/html"]

    image = imread(io.BytesIO(base64.b64decode(re.search('base64,(.*?)"', page)[1])))
    y, x = np.nonzero((image[..., :3] == (1, 0, 0)).all(axis=-1))
    corner = np.array(re.search(r'<svg x="(.*?)" y="(.*?)"', page).groups(), float)
    point = np.array(
        re.search(r'<g data-frame="1"><path d="M.*?L(.*?) (.*?)L', page).groups(), float
    )
    assert corner + point == pytest.approx([x.mean() + 0.5, y.mean() + 0.5], abs=1.5)
    assert f'viewBox="0 0 {image.shape[1]} {image.shape[0]}"' in page


def test_nan_lifts_the_pen(shown):
    _, ax = figure()
    ax.set(xlabel="x", ylabel="y")
    slider(ax, range(5), {"y": [[0, 1, np.nan, 1, 0]] * 2}, label="k", values=["a", "b"], **WORDS)
    path = re.search('<path d="(.*?)"', shown[0]["text/html"])[1]
    assert re.sub("[^A-Za-z]", "", path) == "MLML"


@pytest.mark.parametrize(
    ("x", "curves", "options", "message"),
    [
        ([1, 2, 3], {"y": np.ones((3, 2))}, {}, r"curves\['y'\] must have the shape \(2, 3\)"),
        (np.ones((3, 3)), {"y": np.ones((2, 3))}, {}, "x must have the shape"),
        ([1, 2], {}, {}, "number of curves"),
        ([1, 2], {"y": np.ones((2, 2))}, {"start": 2}, "start must be"),
        (np.ones(200_000), {"y": []}, {}, "number of points"),
    ],
)
def test_an_ill_formed_slider_is_refused(x, curves, options, message):
    with pytest.raises(ValueError, match=message):
        slider(figure()[1], x, curves, label="k", values=[1, 2], **WORDS, **options)


def test_a_slider_keeps_its_curves_where_svg_is_removed(shown):
    _, ax = figure()
    ax.set(xlabel="x", ylabel="y")
    slider(ax, [1, 2], {"y": [[0, 1], [1, 0]]}, label="k", values=[1, 2], **WORDS)
    blue = []
    for tag in ("img", "image"):
        png = re.search(f'<{tag} [^>]*?base64,(.*?)"', shown[0]["text/html"])[1]
        image = imread(io.BytesIO(base64.b64decode(png)))
        blue.append((abs(image - to_rgb(COLORS[0])).max(axis=-1) < 0.01).sum())
    assert blue[0] > 1000 and blue[1] == 0


def test_a_logarithmic_axis_is_labelled_with_powers_of_ten(shown):
    fig, ax = figure()
    ax.set(xlabel="x", ylabel="y", yscale="log", ylim=(1e-4, 10))
    show(fig, **WORDS)
    labels = {label.get_position()[1]: label.get_text() for label in ax.get_yticklabels()}
    assert (labels[0.001], labels[10]) == ("10⁻³", "10¹")
