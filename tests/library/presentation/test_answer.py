import numpy as np
import pytest

from ruinlab.presentation import answer, chance, literal, probability
from ruinlab.presentation._answer import ANSWER_TYPE


def test_the_sentences_are_plain_text(shown):
    name = "<b>US$ *net* $10^{2}$"
    answer(
        f"In {literal(name)}, ruin has the chance **{chance(2.5e-9)}**.",
        f"Later it is {chance(probability(0, 1e-10))}.",
        used={"premium": np.float64(1.5)},
        unused=["shape"],
        remarks={"surplus": "in days"},
        cautions=["Set `years`."],
    )
    assert "<strong>2.5 × 10⁻⁹</strong>" in shown[0][ANSWER_TYPE].pop("sentences_html")[0]
    assert shown[0][ANSWER_TYPE] == {
        "sentences": [f"In {name}, ruin has the chance 2.5 × 10⁻⁹.", "Later it is below 10⁻¹⁰."],
        "cautions": ["Set years."],
        "cautions_html": ["Set <code>years</code>."],
        "used": {"premium": 1.5},
        "unused": ["shape"],
        "remarks": {"surplus": "in days"},
    }
    for form in ("text/html", "text/plain"):
        assert "2.5 × 10⁻⁹" in shown[0][form] and "years" in shown[0][form]
    assert "<b>" not in shown[0]["text/html"]


@pytest.mark.parametrize(
    ("sentences", "message"),
    [
        (["One."], "2 to 5 sentences, got 1"),
        (["One."] * 6, "2 to 5 sentences, got 6"),
        (["One.", r"Then $\psi$."], "must be plain"),
        (["One.", " "], "must not be empty"),
    ],
)
def test_an_ill_formed_answer_is_refused(sentences, message):
    with pytest.raises(ValueError, match=message):
        answer(*sentences)
