import json

import mpmath
import numpy as np
import pytest

from ruinlab.presentation import probability, publish, table
from ruinlab.presentation._results import RESULTS_TYPE


def test_results_are_strict_json_and_unseen(shown):
    publish(
        a=np.array([[0.5, np.inf]]), b={1: (np.int64(2), np.True_)}, c=mpmath.mpf(1) / 4, d=None
    )
    (bundle,) = shown
    assert json.loads(json.dumps(bundle.pop(RESULTS_TYPE), allow_nan=False)) == {
        "a": [[0.5, "Infinity"]],
        "b": {"1": [2, True]},
        "c": 0.25,
        "d": None,
        "audit": [],
        "errata": [],
    }
    assert not any(bundle.values())


def test_what_results_json_cannot_hold_is_refused_by_name():
    with pytest.raises(ValueError, match="'parameters'"):
        publish(parameters=1)
    with pytest.raises(TypeError, match="root must hold"):
        publish(root=1j)


def test_a_probability_below_its_error_is_shown_and_published_as_a_bound(shown):
    ruin = probability([0.25, 1 + 1e-12, -1e-13, 2e-28], 1e-10)
    table({"ruin": ruin}, caption="Ruin.")
    assert shown[0]["text/markdown"].count(r"| < $2\times10^{-10}$ |") == 1
    publish(ruin=ruin, by={"simulation": probability(0, 3 / 2000)})
    results = json.loads(json.dumps(shown[1][RESULTS_TYPE]))
    assert results["ruin"] == [0.25, 1, 0, 0]
    assert results["below_error"] == {"ruin[2]": 2e-10, "ruin[3]": 1e-10, "by.simulation": 0.002}
