"""The lists of currencies and months, against Unicode's CLDR in babel, which Sphinx needs."""

import pytest

from ruinlab_readers.currencies import CURRENCY_CODES
from ruinlab_readers.months import MONTHS
from ruinlab_readers.wording import fold

LANGUAGES = "en en_GB da nb sv de de_AT nl fr es it pt pl cs ru"

pytest.importorskip("babel", "2.19", reason="earlier versions carry other editions of CLDR")


def test_every_currency_is_known():
    from babel.numbers import list_currencies

    assert list_currencies() - CURRENCY_CODES == set()


def test_every_month_is_known():
    from babel.dates import get_month_names

    expected = {
        fold(name).removeprefix("de "): number
        for language in LANGUAGES.split()
        for width in ("wide", "abbreviated")
        for context in ("format", "stand-alone")
        for number, name in get_month_names(width, context, language).items()
    }
    assert expected.items() - MONTHS.items() == set()
