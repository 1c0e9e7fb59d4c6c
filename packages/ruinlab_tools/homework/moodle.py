"""The variants in the Moodle XML format (https://docs.moodle.org/en/Moodle_XML_format).

Each question has a category that holds its variants, from which a quiz draws one at random.
"""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ruinlab_tools.homework.pages import precision, with_tex
from ruinlab_tools.homework.problems import Question, Variant, plain


class QuestionBank:
    """It names no student, since Moodle cannot give a variant to a chosen one."""

    def __init__(self, chapter: str) -> None:
        self._chapter = chapter
        self._categories: dict[str, list[Element]] = {}

    def add(self, number: int, variant: Variant) -> None:
        for question in variant.questions:
            name = f"{self._chapter} {question.label}"
            numerical = _numerical(f"{name} variant {number:03}", variant, question)
            self._categories.setdefault(name, []).append(numerical)

    def to_xml(self) -> str:
        quiz = Element("quiz")
        for name, questions in self._categories.items():
            # A dummy question sets the category of those that follow it.
            dummy = SubElement(quiz, "question", type="category")
            _add_text(dummy, "category", f"$course$/ruinlab {self._chapter}/{name}")
            quiz.extend(questions)
        indent(quiz, " ")
        return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(quiz, "unicode")}\n'


def _numerical(name: str, variant: Variant, question: Question) -> Element:
    element = Element("question", type="numerical")
    _add_text(element, "name", name)
    rule = f"<p>Answer {precision(question)}, as one number with no unit and no percent sign.</p>"
    text = with_tex(variant.setting) + with_tex(question.text) + rule
    _add_text(element, "questiontext", text, format="html")
    _add_text(element, "generalfeedback", with_tex(variant.solution), format="html")
    SubElement(element, "defaultgrade").text = "1"
    answer = _add_text(element, "answer", plain(question.answer), fraction="100")
    SubElement(answer, "tolerance").text = plain(question.tolerance)  # absolute, in Moodle too
    return element


def _add_text(parent: Element, tag: str, text: str, **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    SubElement(element, "text").text = text
    return element
