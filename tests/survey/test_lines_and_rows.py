"""Lines stay apart, and rows that are no readings do not pass for them."""

import datetime

import numpy as np
import pandas as pd
import pytest

from aemjax import InputWarning, read_survey
from aemjax.survey.formats.text import HEAD_LINES

pytestmark = pytest.mark.filterwarnings("error")


def sheet(*lines):
    """Five soundings on each line."""
    row = np.arange(5 * len(lines))
    columns = {"x": 3000 + 10.0 * (row % 5), "y": 900 + 100.0 * (row // 5), "alt": 30 + row % 2}
    return pd.DataFrame({"line": np.repeat(lines, 5), **columns, "re": 50 + row**2, "im": 300 - 7 * row})


def geosoft(*markers, names="/ x y alt re im"):
    rows = sheet(*markers).drop(columns="line").to_csv(sep=" ", header=False, index=False).splitlines()
    blocks = ([marker, *rows[5 * number : 5 * number + 5]] for number, marker in enumerate(markers))
    return "\n".join([names, *(line for block in blocks for line in block), ""])


@pytest.fixture
def read_sheet(read):
    return lambda table: read(table.to_csv(index=False))


@pytest.mark.parametrize("name", ["Flt_Line", "Linja", "profile no.", "LN"])
def test_lesser_names_for_the_line(read_sheet, name):
    assert read_sheet(sheet(4, 8).rename(columns={"line": name})).line[::5].tolist() == [4, 8]


@pytest.mark.parametrize("name", ["Traverse", "reitti"])
def test_an_unknown_column_that_holds_lines_is_named(read_sheet, name):
    table = sheet(4, 8).rename(columns={"line": name})
    table.insert(0, "fid", range(10))
    with pytest.warns(InputWarning, match=f'line = "{name}"'):
        assert set(read_sheet(table).line) == {1}


def test_one_line_needs_no_column(read_sheet):
    assert len(read_sheet(sheet(4).drop(columns="line").assign(powerline=[0, 0, 1, 1, 0]))) == 5


@pytest.mark.parametrize(
    "lines", [("N", "NA", "NB"), ("None", "null", "W"), ("1", "2", "NA"), ("Min", "Max")]
)
def test_lines_named_like_gaps_or_statistics(read_sheet, lines):
    assert read_sheet(sheet(*lines)).line.tolist() == np.repeat(lines, 5).tolist()


@pytest.mark.parametrize("rows", [[2], [2, 3], [4], [1, 2, 3, 4, 6, 7, 8, 9]])
def test_na_as_a_gap_in_numbered_lines(read_sheet, rows):
    table = sheet("1", "2")
    table.loc[rows, "line"] = "NA"
    assert read_sheet(table).line.tolist() == [1] * 5 + [2] * 5


def test_a_block_without_a_line_is_reported():
    with pytest.warns(InputWarning, match="5 records without a line"):
        assert set(read_survey(sheet("A", None), "dc-3").line) == {"A"}


def test_leading_zeros(read_sheet):
    assert read_sheet(sheet("007", "008")).line[::5].tolist() == [7, 8]
    with pytest.warns(InputWarning, match="leading zeros"):
        assert read_sheet(sheet("07", "7")).line[::5].tolist() == ["Line 07", "7"]


def test_a_title_like_a_marker_does_not_join_lines(read):
    assert read("Test survey\n" + sheet(4, 8).to_csv(index=False)).line[::5].tolist() == [4, 8]


@pytest.mark.parametrize("markers", [("li 3", "TI 4"), ("L3", "T4"), ("Line 3 // north", "Line: 4")])
def test_spellings_of_markers(read, markers):
    assert read(geosoft(*markers)).line[::5].tolist() == [3, 4]


def test_a_test_line_is_named_as_one(read):
    with pytest.warns(InputWarning, match="Test 4 is not marked as a survey line"):
        assert read(geosoft("Line 3", "TE 4")).line[::5].tolist() == ["3", "Test 4"]


def test_the_middle_of_geosofts_dates(read):
    markers = [f"//Date 2011/05/{day}\nLine {day}" for day in (10, 12, 20)]
    markers[1] = "\n" * HEAD_LINES + markers[1]
    assert read(geosoft(*markers)).date == datetime.date(2011, 5, 12)
    assert read(geosoft("//Date 1900/01/01\nLine 1")).date is None


@pytest.mark.parametrize(
    "names", ["/ x y\n/ alt\n/ re im", "/ Block 7\n/ X Y ALT RE\n/ IM", "x y alt\nre im"]
)
def test_wrapped_names(read, names):
    survey = read(geosoft("Line 1", names=names))
    assert (survey.height[0], survey.in_phase[0, 0], survey.quadrature[0, 0]) == (30, 50, 300)


@pytest.mark.parametrize(
    "footer",
    [
        lambda data: [{"line": "Grand total", **data.sum()}],
        lambda data: [data.sum()],
        lambda data: [data[["re", "im"]].sum()],
        lambda data: [{"line": "Keskiarvo", **data.mean().round(1)}, {"line": "Hajonta", **data.std()}],
        lambda data: [{"line": "MIN", **data.min()}, {"line": "MAX", **data.max()}],
    ],
)
def test_statistics_under_a_sheet(read_sheet, footer):
    table = sheet("1", "2")
    rows = pd.DataFrame(map(dict, footer(table.drop(columns="line"))))
    with pytest.warns(InputWarning, match="line 12.*of totals"):
        survey = read_sheet(pd.concat([table, rows]))
    assert survey.line.tolist() == [1] * 5 + [2] * 5


def test_subtotals(read_sheet):
    blocks = [block for _, block in sheet("1", "2").groupby("line")]
    rows = [part for block in blocks for part in (block, block.sum(numeric_only=True).to_frame().T)]
    with pytest.warns(InputWarning, match="line 7, 13: 2 rows of totals"):
        assert len(read_sheet(pd.concat(rows))) == 10


def test_copies_are_reported_and_a_second_reading_is_not(read_sheet):
    table = sheet(1, 2)
    with pytest.warns(InputWarning, match="record 11, 12, 13 and 2 more: .* 5 readings would count twice"):
        read_sheet(pd.concat([table, table[:5]]))
    assert len(read_sheet(pd.concat([table, table[:5].assign(re=lambda rows: rows.re + 1)]))) == 15
    magnetics = table[["x", "y"]].assign(mag=table.re)
    with pytest.warns(InputWarning, match="10 readings would count twice"):
        read_survey(table, "dc-3", magnetics=pd.concat([magnetics] * 2))
