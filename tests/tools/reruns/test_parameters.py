import json
import math

import pytest

from ruinlab_tools import cli
from ruinlab_tools.commands.rerun import given_values
from ruinlab_tools.reruns import RerunError, chapters, parameters
from ruinlab_tools.reruns.declarations import declared
from ruinlab_tools.reruns.parameter_file import read_parameters


@pytest.fixture
def chapter(toy):
    return chapters.find("toy.ipynb")


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("loading", "1e-6", 1e-6),
        ("loading", "2", 2.0),
        ("loading", "\N{MINUS SIGN}0.5", -0.5),
        ("horizon", "inf", math.inf),
        ("horizon", "-.Inf", -math.inf),
        ("paths", "1e6", 1_000_000),
        ("paths", "12345678901234567891", 12345678901234567891),
        ("exact", "False", False),
        ("exact", "yes", True),
        ("law", "Pareto", "pareto"),
        ("premium", "None", None),
        ("premium", "1.5", 1.5),
        ("label", "007", "007"),
        ("label", "none", "none"),
        ("surpluses", "[4,5]", [4.0, 5.0]),
        ("surpluses", "4, 5", [4.0, 5.0]),
        ("surpluses", "(-1, 1e3, inf)", [-1.0, 1000.0, math.inf]),
        ("surpluses", "0,100", [0.0, 100.0]),
        ("surpluses", "4", [4.0]),
        ("surpluses", "10,100,1000", [10.0, 100.0, 1000.0]),
        ("surpluses", "0.1,0.2, 0.3", [0.1, 0.2, 0.3]),
        ("surpluses", "01,02", [1.0, 2.0]),
        ("surpluses", "2\xa0500, 10\u202f500", [2500.0, 10500.0]),
        ("loading", "1\xa0000", 1000.0),
        ("loading", "1 234 567.5", 1234567.5),
        ("surpluses", "50 000, 7", [50000.0, 7.0]),
        ("paths", "10'000", 10_000),
        ("surpluses", "[]", []),
        ("claims_file", "toy.ipynb", "toy.ipynb"),
    ],
)
def test_text_becomes_the_declared_type(chapter, name, text, value):
    assert repr(chapter.parameter(name).convert(text)) == repr(value)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("loading", "high", "loading must be a number, got 'high'"),
        ("loading", "nan", "loading must be a number"),
        ("loading", "1e999", "loading must be a number"),
        ("loading", "", "loading must be a number"),
        ("loading", "none", "loading must be a number"),
        ("loading", "0,15", "write it like 0.15"),
        ("loading", "15%", "write it like 0.15"),
        ("paths", "2.5", "paths must be a whole number, got '2.5'"),
        ("paths", "inf", "paths must be a whole number"),
        ("paths", "true", "paths must be a whole number"),
        ("exact", "maybe", "exact must be true or false"),
        ("law", "parreto", "one of exponential, pareto, got 'parreto'; did you mean pareto"),
        ("surpluses", "1,x", "surpluses must be a list, each item a number, got 'x'"),
        ("surpluses", "1,,2", "surpluses must be a list"),
        ("surpluses", "[[1],[2]]", "surpluses must be a list"),
        ("surpluses", "1,000", "write 1000, not 1,000"),
        ("surpluses", "2,500, 10,500", "surpluses cannot be read .* write 2500 or 2.5"),
        ("surpluses", "[1,000,000]", "write 1000, not 1,000"),
        ("surpluses", "0,5, 1, 2", "write 0.5, or else 0, 5"),
        ("surpluses", "0,05", "0.05, not 0,05"),
        ("surpluses", "10 100", "surpluses must be a list.* like 10100"),
        ("loading", "20,000", "write it like 20000 or 20$"),
        ("loading", "1 234,56", "write it like 1234.56$"),
        ("loading", "1.000.000", "write it like 1000000$"),
        ("loading", "£2500", "write it like 2500$"),
        ("loading", "2.500 €", "write it like 2.5 or 2500$"),
        ("loading", ",5", "write it like 0.5$"),
        ("loading", "52,144", "write it like 52144 or 52.144"),
        ("loading", "1.234,5", "write it like 1234.5$"),
        ("loading", "1e-400", "too small"),
        ("claims_file", "absent.csv", "claims_file: there is no file 'absent.csv'"),
        ("claims_file", ".", "there is no file"),
        ("Loading", "1", "no parameter 'Loading'; the nearest is loading"),
        ("surplus", "1", "the nearest is surpluses"),
    ],
)
def test_bad_text_is_refused_by_name(chapter, name, text, message):
    with pytest.raises(RerunError, match=message):
        chapter.parameter(name).convert(text)


def test_a_file_past_the_limit_is_refused_unread(chapter, monkeypatch):
    monkeypatch.setattr(parameters, "MAX_FILE_BYTES", 10)
    with pytest.raises(RerunError, match="the limit is 10"):
        chapter.parameter("claims_file").convert("toy.ipynb")


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("loading", "-0.1, 1e-3", [-0.1, 0.001]),
        ("loading", "[0.1,0.2]", [0.1, 0.2]),
        ("premium", "none,2", [None, 2]),
        ("surpluses", "[1,2], [3]", [[1, 2], [3]]),
        ("surpluses", "1,2", [[1], [2]]),
        ("label", '"Smith, J",Jones', ["Smith, J", "Jones"]),
    ],
)
def test_grid_values(chapter, name, text, values):
    assert chapter.parameter(name).convert_each(text) == values


def test_defaults_and_meanings_are_read_from_the_cell(chapter):
    found = chapter.parameters
    assert repr(found["surpluses"].default) == "[0.0, 4.0]"
    assert found["surpluses"].meaning == "Initial surpluses, in mean claims"
    assert found["horizon"].default == math.inf
    assert (found["label"].default, found["label"].meaning) == ("#1", "a name for the run")
    assert (found["law"].meaning, found["law"].choices) == ("claim law", ("exponential", "pareto"))


def test_a_share_is_read_and_shown_as_a_percentage():
    [levels] = declared("levels: list[float] = [0.9]  # levels; 0.9 is 90% (0, 1)").values()
    assert levels.convert("99.5%, 7 %, 0.5") == [0.995, 0.07, 0.5]
    assert levels.understood([0.07, 15.0]) == "0.07 (7%); 15 (1,500%)"
    with pytest.raises(RerunError, match="got '0,95'.* write 0.95"):
        levels.convert("0,95")
    with pytest.raises(RerunError, match="write it like 12.5%"):
        levels.convert(["12,5 %"])


def test_a_lone_comment_opens_a_group():
    found = declared("a: int = 1\n\n# More\n\n# the second\nb: int = 1\n\n# third\nc: int = 1")
    described = [(each.group, each.meaning) for each in found.values()]
    assert described == [("", ""), ("More", "the second"), ("More", "third")]


@pytest.mark.parametrize(
    ("name", "text", "doubt"),
    [
        ("surpluses", "2,500", "surpluses is read as [2, 500], but the comma in 2,500"),
        ("surpluses", "0,15", "surpluses is read as [0, 15], but"),
        ("surpluses", "[2,500,10,500]", "is read as [2, 500, 10, 500], but"),
        ("loading", "400.000", "loading is read as 400, but the point in 400.000"),
        ("surpluses", "10,100,1000", ""),
        ("surpluses", "5,10", ""),
        ("loading", "0.150", ""),
    ],
)
def test_a_released_reading_that_may_surprise_is_told(chapter, tmp_path, capsys, name, text, doubt):
    (tmp_path / "p.yaml").write_text(f"{name}: {text}")
    for words in (["-p", name, text], ["-f", "p.yaml"]):
        given_values(chapter, cli.parse(["run", "toy.ipynb", *words, "-o", "out"]))
        said = capsys.readouterr().err
        assert doubt in said and bool(said) == bool(doubt)


def test_other_spellings_of_a_type():
    found = declared(
        'law: Literal["a", "é"] = "é"  # law\n'
        "lam: float = 1.5  # index {1.5, 2.5}\n"
        "sizes: list[int] | None = None  # sizes"
    )
    assert (found["law"].choices, found["law"].meaning) == (("a", "é"), "law")
    assert found["lam"].convert("2.50") == 2.5
    with pytest.raises(RerunError, match=r"one of 1\.5, 2\.5"):
        found["lam"].convert("2")
    assert (found["sizes"].convert("1,2"), found["sizes"].convert("none")) == ([1, 2], None)


@pytest.mark.parametrize("source", ["x = 1", "x: dict = {}", "x: float = f()", "x: float = ("])
def test_a_cell_that_breaks_the_conventions_is_named(tmp_path, write_notebook, source):
    path = write_notebook(tmp_path / "odd.ipynb", source)
    with pytest.raises(RerunError, match="cannot read the cell tagged parameters"):
        chapters.find(str(path))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_yaml_values_follow_the_declared_types(chapter, tmp_path, encoding):
    text = "loading: 1e-6\npaths: 010\nlabel: no\npremium:\nhorizon: .inf\nsurpluses:\n- 1e3\n- 2\n"
    path = tmp_path / "p.yaml"
    path.write_text("# é\n" + text, encoding=encoding, newline="\r\n")
    assert read_parameters(path, chapter) == {
        "loading": 1e-6,
        "paths": 10,
        "label": "no",
        "premium": None,
        "horizon": math.inf,
        "surpluses": [1000, 2],
    }


@pytest.mark.parametrize(
    "text",
    [
        "format_version: 1\npaths: 3\nlabel: 🔥",
        "paths:\N{NO-BREAK SPACE}3\nlabel:\N{NO-BREAK SPACE}🔥",
        json.dumps({"paths": 3, "label": "🔥"}),
        json.dumps({"paths": 3, "label": "🔥"}, indent="\t"),
    ],
)
def test_versioned_pasted_and_json_files_read_alike(chapter, tmp_path, text):
    (tmp_path / "p").write_text(text, encoding="utf-8")
    assert read_parameters(tmp_path / "p", chapter) == {"paths": 3, "label": "🔥"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"paths: 1\nlodaing: 1", "line 2: toy has no parameter 'lodaing'; the nearest is loading"),
        (b"paths: 1\npaths: 2", "line 2: paths is given twice"),
        (b"loading: [1, 2]", "line 1: loading must be a number"),
        (b"surpluses: [2,500, 10,500]", "line 1: surpluses cannot be read"),
        (b"surpluses: 2,500, 10,500", "line 1: surpluses cannot be read"),
        (b"surpluses: [1,000]", "not 1,000"),
        (b"surpluses:\n- 2,500", "write it like 2500"),
        (b"loading:", "loading has no value"),
        (b'{"label": null}', "label has no value"),
        (b"", "must hold lines such as"),
        (b"format_version: 2", "line 1: format_version must be 1"),
        (b"format_version: 1\nchapter: other\nparameters: {}", "parameters of other, not of toy"),
        (b"loading: {a: 1}", "nested block"),
        (b"loading: {}", "nested block"),
        (b"surpluses: {}", "nested block"),
        (b"surpluses: &a [*a]", "nested block"),
        (b"loading = 0.1", "must hold lines such as"),
        (b"paths: 1\nloading: [1", "line 2: not valid YAML"),
        (b"paths: 1\nlabel: caf\xe9", "line 2: not UTF-8"),
        (b"p\0a\0", "line 1: not plain text"),
        (b"[" * 5000, "nested too deeply"),
        (b"#" * 1_000_001, "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_yaml_file_is_refused_with_its_line(chapter, tmp_path, content, message):
    (tmp_path / "p.yaml").write_bytes(content)
    with pytest.raises(RerunError, match=message):
        read_parameters(tmp_path / "p.yaml", chapter)
