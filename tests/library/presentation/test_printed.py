import pytest

from ruinlab._notebooks import notebooks_folder
from ruinlab.presentation._printed import agrees, read_printed, spell


@pytest.mark.parametrize(
    ("printed", "computed", "expected"),
    [
        ("0.514470", 0.514471, True),
        ("0.514470", 0.514469, True),
        ("0.514470", 0.5144711, False),
        ("0.51447", 0.514479, True),
        ("-4.13423", -4.134239, True),
        ("-4.13423", 4.13423, False),
        ("4.4e-10", 4.49e-10, True),
        ("4.4e-10", 4.51e-10, False),
        ("1.0e-8", 0.0, False),
        ("10 0000", 100_001.0, True),
        ("5 000", 5002.0, False),
    ],
)
def test_a_cell_agrees_within_one_unit_of_its_last_digit(printed, computed, expected):
    assert agrees(printed, computed) is expected


def test_ours_is_spelt_with_the_printed_digits():
    assert spell("-0.50", -0.12345) == ("−0.50", "−0.12")
    assert spell("4.4e-10", 3.21e-14) == (r"$4.4\times10^{-10}$", r"$3.2\times10^{-14}$")
    assert spell("93", 0.0123) == ("93", "0.012")


def test_every_printed_file_is_read_whole_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = list((notebooks_folder() / "printed").glob("*.csv"))
    assert len(files) >= 5
    for file in files:
        cells = read_printed(file.stem)
        assert len(cells) == len(file.read_text().splitlines()) - 1
        assert all(agrees(text, float(text.replace(" ", ""))) for text in cells.values())


def test_an_unknown_paper_lists_the_known_ones():
    with pytest.raises(ValueError, match="morales-2004.*got 'morales'"):
        read_printed("morales")
