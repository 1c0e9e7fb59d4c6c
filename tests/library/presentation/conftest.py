import pytest

from ruinlab.presentation import _answer, _figures, _results, _text


@pytest.fixture
def shown(monkeypatch):
    """The bundles that would have been displayed, in order."""
    bundles = []
    for module in (_answer, _figures, _results, _text):
        monkeypatch.setattr(module, "display", lambda bundle, **_: bundles.append(bundle))
    return bundles
