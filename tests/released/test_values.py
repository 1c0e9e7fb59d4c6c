"""The values of the releases still come out, each within the tolerance promised for it.

values.csv was recorded from release 0.1.0, and values-0.2.0.csv from what was new in that release.
So they show that nothing has changed, and not that anything is right: the other tests do that.
A seeded simulation must repeat to rounding.
"""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import ruinlab

ROWS = [
    row
    for path in sorted(Path(__file__).parent.glob("values*.csv"))
    for row in csv.DictReader(path.read_text().splitlines())
]


@pytest.mark.parametrize("row", ROWS, ids=[f"{row['topic']}-{row['expression']}" for row in ROWS])
def test_released_value(row):
    value = eval(row["expression"], {**vars(ruinlab), "np": np, "stats": stats})
    assert isinstance(value, float)
    assert value == pytest.approx(float(row["value"]), rel=0, abs=float(row["tolerance"]))
