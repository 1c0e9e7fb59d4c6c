import csv
import io
import pickle

import numpy as np
import pytest

from ruinlab.papers import Table


def sample(rows=(-1, "=SUM(A1)")):
    values = [[1 / 3, np.nan], [-2.5e-9, np.inf]]
    return Table(values, rows, np.array([0.1, 2]), title="T", row_name="u", column_name="loading")


def test_csv_has_every_digit_and_no_formula():
    assert list(csv.reader(io.StringIO(sample().to_csv()))) == [
        ["u", "loading 0.1", "loading 2"],
        ["-1", repr(1 / 3), ""],
        ["'=SUM(A1)", "-2.5e-09", "inf"],
    ]


def test_latex_typesets_numbers_and_keeps_labels_as_text():
    assert sample(["5% & more", r"[\x]"]).to_latex().splitlines() == [
        r"\begin{tabular}{lrr}",
        r"u & loading 0.1 & loading 2 \\ \hline",
        r"5\% \& more & $0.333333$ &  \\",
        r"{[}\textbackslash{}x] & $-2.5 \times 10^{-9}$ & $\infty$ \\",
        r"\end{tabular}",
    ]


def test_it_shows_itself_in_a_notebook_and_can_be_pickled():
    table = pickle.loads(pickle.dumps(sample(["a|b", 2])))
    assert r"| a\|b | 0.333333 |  |" in table._repr_markdown_()
    assert table.columns == (0.1, 2) and table.rows == ("a|b", 2)


def test_labels_must_match_the_values():
    with pytest.raises(ValueError, match="must have 3 rows and 2 columns"):
        sample([1, 2, 3])
