import math

import numpy as np
import pytest

from ruinlab.presentation import checked, checked_list


def test_text_and_numbers_are_converted():
    assert repr(checked("x", 1, 1, 1)) == "1.0"
    assert checked("x", "-1e-6") == -1e-6
    assert checked("x", "inf", 0, math.inf) == math.inf
    assert checked("seed", "12345678901234567891", 0, whole=True) == 12345678901234567891
    for values in ("[1, 2]", "1,2", (1, "2"), np.array([1, 2])):
        assert checked_list("x", values, above=0) == [1, 2]
    assert checked_list("x", 3) == [3]


@pytest.mark.parametrize("value", ["high", "nan", "inf", None, True, [1], 0, 11, 2.5])
def test_a_bad_value_is_refused_by_name(value):
    with pytest.raises((TypeError, ValueError), match=r"^paths must be .*, got .*; for speed$"):
        checked("paths", value, most=10, above=0, whole=True, why="for speed")


@pytest.mark.parametrize("values", [[], "", "1,x", [1, 2, 3], [-1], None])
def test_a_bad_list_is_refused_by_name(values):
    with pytest.raises((TypeError, ValueError), match="levels must"):
        checked_list("levels", values, 0, longest=2)


def test_commas_within_numbers_are_refused():
    with pytest.raises(ValueError, match="surpluses cannot be read"):
        checked_list("surpluses", "2,500, 10,500")
