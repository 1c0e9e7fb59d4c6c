"""Rival columns, years, R's tables and workbook formats. The files in files/ are made up."""

import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.styles import PatternFill

from ruinlab import read_claims

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FILES = Path(__file__).with_name("files")
FIVE = [1520.5, 880, 23100.75, 410.2, 6075]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "claims.txt").write_text(text, "utf-8")
        return read_claims(tmp_path / "claims.txt", **options)

    return read


@pytest.mark.parametrize(
    ("file", "total", "rival", "rival_total"),
    [
        ("paid_and_charge.csv", 1327.7, "ClaimCharge", 9270.7),
        ("original_and_indexed.csv", 166.9, "NormCost2024", 195.3),
    ],
)
def test_a_rival_column_is_named_and_not_switched_to(file, total, rival, rival_total):
    with pytest.warns(UserWarning, match=f"{rival}.*amount_column"):
        assert read_claims(FILES / file).amounts.sum() == pytest.approx(total)
    chosen = read_claims(FILES / file, amount_column=rival)
    assert chosen.amounts.sum() == pytest.approx(rival_total)


@pytest.mark.parametrize(
    "name", ["Loss2020", "Indexed", "CPI adjusted", "Gross", "lossadj", "Loss net of deductible"]
)
def test_other_rivals(read, name):
    with pytest.warns(UserWarning, match=name):
        assert read(f"Loss,{name}\n5,8\n7,19").amounts.tolist() == [5, 7]


@pytest.mark.parametrize(
    "name", ["Deaths", "Net premium", "Loss ratio", "Claim", "Settlement delay", "Property value"]
)
def test_columns_that_are_no_rivals(read, name):
    assert read(f"Loss,{name}\n5,8\n7,19").amounts.tolist() == [5, 7]


def test_a_refusal_lists_every_candidate():
    with pytest.raises(ValueError, match="'ClaimCost'.*'TotalCost'.*'ClaimCost2024'.*'TotalCost20"):
        read_claims(FILES / "indexed_left_off_list.csv")


def test_a_column_of_years():
    claims = read_claims(FILES / "year_only.csv")
    assert (claims.amounts.size, claims.amounts.sum(), claims.dates) == (40, 150_946, None)
    assert np.unique(claims.years).tolist() == list(range(2015, 2023))
    assert "years from column 1 ('Year')" in claims.notes[0]
    assert read_claims(FILES / "year_only.csv", date_column="ignore").years is None


@pytest.mark.parametrize(
    ("text", "options", "years"),
    [
        ("date,loss\n2021-01-01,7\n2019-12-31,5", {}, [2019, 2021]),
        ("Report year,Accident year,Loss\n2022,2021,5\n2020,2019,7", {}, [2021, 2019]),
        ("Schadenjahr;Betrag\n2021;5\n2019;7", {}, [2021, 2019]),
        ("Year,Loss\n2021/22,5\nFY2019,7", {}, [2021, 2019]),
        ("Date,Loss\n2021,5\n2019,7", {}, [2021, 2019]),
        ("year,size\n72,5\n92,7", {}, [1972, 1992]),
        ("year,loss\n99,5\n01,7", {}, [1999, 2001]),
        ("Period,Loss\n2021,5\n2019,7", {"date_column": "Period"}, [2021, 2019]),
        ("Year,Loss\n2021,5\nNA,9\n2019,7", {"skip": "undated"}, [2021, 2019]),
        ("Year built,Loss\n1950,5\n2001,7", {}, None),
        ("Development year,Loss\n1,5\n3,7", {}, None),
    ],
)
def test_years(read, text, options, years):
    claims = read(text, **options)
    assert claims.amounts.tolist() == [5, 7]
    assert years == (None if claims.years is None else claims.years.tolist())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year,Loss\n2021,5\n,7", "line 3.*undated"),
        ("Report year,Policy year,Loss\n2021,2020,5\n2022,2020,7", "date_column"),
    ],
)
def test_doubtful_years_are_not_read(read, text, message):
    with pytest.warns(UserWarning, match=message):
        claims = read(text)
    assert claims.amounts.tolist() == [5, 7] and claims.years is None


@pytest.mark.parametrize(
    "file",
    [
        "r_write_table_space.txt",
        "r_write_table_tab_dated.txt",
        "begin_end_dates.csv",
        "acc_report_fin_dates.csv",
    ],
)
def test_dated_files(file):
    claims = read_claims(FILES / file)
    assert claims.amounts.tolist() == FIVE
    assert claims.dates[[0, -1]].astype(str).tolist() == ["2021-02-14", "2023-03-17"]


@pytest.mark.parametrize(
    ("loss", "other"),
    [
        ("FirstDay", "LastDay"),
        ("DOL", "DOR"),
        ("Event start", "Event end"),
        ("Loss date", "Loss report date"),
        ("Claim date", "Policy start date"),
    ],
)
def test_names_of_the_loss_date(read, loss, other):
    assert read(f"{other},{loss},Amount\n2020-01-01,2021-01-01,5").years.tolist() == [2021]


@pytest.mark.parametrize(
    "text",
    [
        '"x"\n"1" 152\n"2" 880.5',
        '"Town" "Loss"\n"7" "New York, NY" 152\n"12" "the \\"Hub\\" area" 880.5',
        '"Year" "Loss"\n"a" 2020 152\n"b" 2021 880,5',
        '"Region","Loss"\n"1","N",152\n"2","S",880.5',
        '"Region"\t"Loss"\n"1"\t"N"\t152\n"2"\t"S"\t880.5',
        '"Loss"  \n"1"\t152 \n"2"\t880.5 ',
        "Region Loss\nNorth 152\nSouth 880.5",
        "  Year   Loss\n  2020    152\n  2021  880.5",
    ],
)
def test_tables_from_r(read, text):
    assert read(text).amounts.tolist() == [152, 880.5]


def test_row_names_without_quotes_are_a_guess(read):
    with pytest.warns(UserWarning, match="row name"):
        assert read("Year Loss\n1 2020 152\n2 2021 880").amounts.tolist() == [152, 880]


@pytest.mark.parametrize("text", ["id,loss\n1,1,250\n2,3,400", "Loss amount\n12 k\n3 m"])
def test_split_amounts_are_not_taken_for_columns(read, text):
    with pytest.raises(ValueError):
        read(text)


def test_a_row_is_not_both_counted_and_left_out():
    claims = read_claims(FILES / "total_in_event_name.csv", total_row=False, skip="undated")
    assert claims.amounts.sum() == pytest.approx(8885.7)
    (note,) = [note for note in claims.notes if "line 4" in note.lower()]
    assert note.startswith("Left out")


def formatted(path, *formats):
    book = openpyxl.Workbook()
    book.create_sheet("Claims").append(["Premium", "Loss"])
    for row, code in enumerate(formats, 2):
        book["Claims"].cell(row, 1, 10).number_format = '"£"0'
        book["Claims"].cell(row, 2, row**3).number_format = code
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("code", "currency"),
    [
        ("#,##0.00\\ [$€-407]", "€"),
        ('"$"#,##0.00_);[Red]("$"#,##0.00)', "$"),
        ('_-* #,##0\\ "kr."_-', "kr"),
        ("[$CHF] #,##0", "CHF"),
        ("#,##0.00\\ _€", ""),
        ("[$-409]0.00", ""),
    ],
)
def test_a_currency_in_the_format(tmp_path, code, currency):
    assert read_claims(formatted(tmp_path / "a.xlsx", code, "General")).currency == currency


def test_two_currencies_in_the_formats(tmp_path):
    path = formatted(tmp_path / "a.xlsx", "[$€-407]0", "[$EUR]0", "[$$-409]0")
    with pytest.raises(ValueError, match=r"line 2 .*€ but line 4 .*\$: convert"):
        read_claims(path)
    assert read_claims(path, skip=4).currency == "€"


def test_currencies_in_an_ods_file(tmp_path):
    def money(value, currency):
        kind = f'office:value-type="currency" office:currency="{currency}"'
        return f'<table:table-cell {kind} office:value="{value}"/>'

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table")
    )
    with zipfile.ZipFile(path := tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            '<table:table table:name="A"><table:table-row table:number-rows-repeated="2">'
            f"{money(5, 'EUR')}</table:table-row><table:table-row>{money(7, 'USD')}"
            "</table:table-row></table:table>"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    with pytest.raises(ValueError, match="line 1 .*EUR but line 3 .*USD"):
        read_claims(path)


def test_a_far_off_colour_is_no_content(tmp_path):
    book = openpyxl.load_workbook(path := formatted(tmp_path / "a.xlsx", *["General"] * 30))
    book["Claims"]["XFD50000"].fill = PatternFill("solid", fgColor="FFFF00")
    book.save(path)
    assert read_claims(path).amounts.size == 30
