import json

import numpy as np
import pytest

from ruinlab.presentation import Audit, _printed, publish
from ruinlab.presentation._results import RESULTS_TYPE

PRINTED = """item,row,column,printed
T,u=0,a,0.10
T,u=0,b,0.20
T,u=1,a,0.30
T,u=1,b,0.40
Speed,1,error,1.0e-8
Speed,1,time,93
"""
RIGHT = np.array([[0.1, 0.2], [0.3, 0.4]])
SECOND_COLUMN_WRONG = np.array([[0.1, 0.5], [0.3, 0.6]])
WORDS = {"title": "a title", "cause": "A cause."}


@pytest.fixture
def audit(tmp_path, monkeypatch, shown):
    (tmp_path / "printed").mkdir()
    (tmp_path / "printed" / "paper.csv").write_text(PRINTED)
    monkeypatch.setattr(_printed, "notebooks_folder", lambda: tmp_path)
    return Audit("paper")


def published(audit, shown):
    publish(audit=audit)
    return json.loads(json.dumps(shown[-1][RESULTS_TYPE], allow_nan=False))


@pytest.mark.parametrize(
    "computed",
    [
        RIGHT,
        {("u=1", "b"): 0.4, ("u=0", "a"): 0.1, ("u=0", "b"): 0.2, ("u=1", "a"): 0.3},
        lambda row, column: RIGHT[int(row[2:]), "ab".index(column)],
    ],
)
def test_arrays_mappings_and_functions_give_the_same_rows(audit, shown, computed):
    audit.compare("T", computed, caption="T.")
    rows = published(audit, shown)["audit"]
    assert [row["computed"] for row in rows] == [0.1, 0.2, 0.3, 0.4]
    assert rows[1] == {
        "item": "T",
        "row": "u=0",
        "column": "b",
        "printed": "0.20",
        "computed": 0.2,
        "agrees": True,
        "verdict": "right",
    }


@pytest.mark.parametrize(
    ("computed", "message"),
    [
        (RIGHT.ravel(), r"shape \(2, 2\), got \(4,\)"),
        ({("u=0", "a"): 0.1}, "finite value at"),
        (RIGHT * np.nan, "finite value at"),
    ],
)
def test_every_cell_needs_a_value(audit, computed, message):
    with pytest.raises(ValueError, match=message):
        audit.compare("T", computed, caption="T.")


def test_a_disagreeing_cell_is_marked_in_text_on_screen_and_on_paper(audit, shown):
    audit.compare("T", SECOND_COLUMN_WRONG, caption="T.")
    assert "0.50<br><small>† 0.20</small>" in shown[0]["text/html"]
    assert "| 0.10 | 0.50 † 0.20 |" in shown[0]["text/markdown"]
    assert "**2 of 4**" in shown[0]["text/markdown"]


def test_a_disagreement_with_no_erratum_fails_the_chapter(audit):
    audit.compare("T", SECOND_COLUMN_WRONG, caption="T.")
    audit.erratum("one", kind="lone", cells=[("T", "u=0", "b")], **WORDS)
    with pytest.raises(AssertionError, match="no erratum.*'u=1', 'b'.*0.40.*0.6"):
        publish(audit=audit)


@pytest.mark.parametrize(
    "cover",
    [
        {"cells": [("T", None, "a")]},
        {"cells": [("T", "u=0", "b"), ("T", "u=0", "a")]},
        {"cells": "Speed"},
        {"cells": []},
        {"slip": {"T": RIGHT + 1}},
    ],
)
def test_an_erratum_that_covers_nothing_fails(audit, cover):
    audit.compare("T", SECOND_COLUMN_WRONG, caption="T.")
    with pytest.raises(AssertionError, match="covers nothing"):
        audit.erratum("idle", kind="slip", **cover, **WORDS)


def test_an_erratum_left_over_from_earlier_values_fails(audit):
    audit.compare("T", SECOND_COLUMN_WRONG, caption="T.")
    audit.erratum("old", kind="slip", cells="T", **WORDS)
    audit.compare("T", RIGHT, caption="T.")
    with pytest.raises(AssertionError, match="have an erratum but agree"):
        audit.check()


def test_a_slip_covers_only_what_it_reproduces_and_a_cell_has_one_erratum(audit, shown):
    audit.compare("T", SECOND_COLUMN_WRONG, caption="T.")
    for _ in range(2):  # a reader may run a cell twice
        audit.erratum("slip", kind="slip", slip={"T": [[0.1, 0.2], [0.3, 0.9]]}, **WORDS)
    audit.erratum("rest", kind="unreproducible", cells="T", **WORDS)
    errata = published(audit, shown)["errata"]
    assert [(e["anchor"], [cell["row"] for cell in e["cells"]]) for e in errata] == [
        ("erratum-slip", ["u=0"]),
        ("erratum-rest", ["u=1"]),
    ]


def test_times_get_no_verdict_and_orders_of_magnitude_are_checked(audit, shown):
    audit.compare("Speed", [3e-8, 0.5], caption="Speed.", unjudged=["time"])
    assert "0.5<br><small>(93)" in shown[0]["text/html"]
    with pytest.raises(AssertionError, match="factor of 2"):
        audit.erratum("size", kind="unreproducible", cells="Speed", factor=2, **WORDS)
    audit.erratum("size", kind="unreproducible", cells="Speed", factor=10, **WORDS)
    rows = published(audit, shown)["audit"]
    assert [(row["column"], row["agrees"]) for row in rows] == [("error", False)]


def test_a_complete_audit_has_compared_every_cell(audit):
    audit.compare("T", RIGHT, caption="T.")
    with pytest.raises(AssertionError, match="2 cells were never compared"):
        audit.check(complete=True)
    audit.compare("Speed", [1e-8, 1], caption="Speed.", unjudged=["time"])
    audit.check(complete=True)


def test_a_formula_erratum_covers_no_cell(audit, shown):
    audit.erratum("sign", kind="lone", printed="$-x$", correct="$x$", **WORDS)
    assert 'id="erratum-sign"' in shown[0]["text/html"]
    (erratum,) = published(audit, shown)["errata"]
    assert (erratum["printed"], erratum["correct"], erratum["cells"]) == ("$-x$", "$x$", [])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("Bad name", {"kind": "lone", "cells": "T"}, "name must be"),
        ("x", {"kind": "typo", "cells": "T"}, "kind must be one of"),
        ("x", {"kind": "lone", "printed": "$x$"}, "needs cells, slip, or both"),
        ("x", {"kind": "lone", "cells": "T"}, "lone cell must be named"),
        ("x", {"kind": "slip", "cells": "Table 9"}, "item must be one of"),
    ],
)
def test_an_ill_formed_erratum_is_refused(audit, name, options, message):
    with pytest.raises(ValueError, match=message):
        audit.erratum(name, **options, **WORDS)
