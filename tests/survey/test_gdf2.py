"""ASEG-GDF2 as its many writers spell it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aemjax._errors import InputError, InputWarning
from aemjax.results.result import Result
from aemjax.survey.formats import open_table
from aemjax.survey.notes import Notes

pytestmark = pytest.mark.filterwarnings("error")

FIELDS = ["LINE:I6", "CREW:A8", "X:F10.1", "ALT:F7.2"]
ROWS = [
    "   101    Aino  412000.5  30.25",
    "   101    Aino  412010.5  31.00",
    "   102    Eero  412020.5  32.75",
]
X, ALT = [412000.5, 412010.5, 412020.5], [30.25, 31, 32.75]


@pytest.fixture
def package(write):
    def package(fields=FIELDS, rows=ROWS, kind=""):
        lines = [f"DEFN {number} ST=RECD,RT={kind};{field}\n" for number, field in enumerate(fields, 1)]
        write("".join(lines) + "DEFN ST=RECD,RT=;END DEFN\n", "em.dfn")
        return open_table(write("\n".join([*rows, ""]), "em.dat"))

    return package


def cells_of(table):
    return table.load(["X", "ALT"], ["LINE", "CREW"], Notes())


def between(delimiter, before="", after=""):
    return [before + delimiter.join(row.split()) + after for row in ROWS]


VARIANTS = {
    "standard": (FIELDS, ROWS, ""),
    "type written": (["RT:A4", *FIELDS], [f"DATA{row}" for row in ROWS], "DATA"),
    "type only defined": (["RT:A4", *FIELDS], ROWS, "DATA"),
    "type only written": (FIELDS, [f"DATA{row}" for row in ROWS], "DATA"),
    "type of spaces": (["RT:A4", *FIELDS], [f"    {row}" for row in ROWS], ""),
    "type only defined, tabs": (["RT:A4", *FIELDS], between("\t"), ""),
    "type before commas": (["RT:A4", *FIELDS], between(",", "DATA,"), "DATA"),
    "stars": (FIELDS, [f"{row} *" for row in ROWS], ""),
    "one star": (FIELDS, [f"{ROWS[0]}*", *ROWS[1:]], ""),
    "stars after spaces": (FIELDS, between(" ", after=" *"), ""),
    "a comma at the end": (FIELDS, between(",", after=","), ""),
    "comma after a format": ([f"{field},NAME=a; note: b" for field in FIELDS], ROWS, ""),
    "other formats": (["LINE : (i6)", "CREW:1a8", "X:ES10.1E2", "ALT:g7.2"], ROWS, ""),
    "skipped characters": (["LINE:I6", "GAP:4X", "CREW:A4", *FIELDS[2:]], ROWS, ""),
    "a null that is no number": ([*FIELDS[:3], "ALT:F7.2:NULL=1.2.3"], ROWS, ""),
    "whole numbers among others": (FIELDS, [row.replace("31.00", "   31") for row in ROWS], ""),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_variant_gives_the_same_cells(package, variant):
    table = package(*VARIANTS[variant])
    assert table.names == ["LINE", "CREW", "X", "ALT"]
    assert cells_of(table).to_dict("list") == {
        "X": X,
        "ALT": ALT,
        "LINE": ["101", "101", "102"],
        "CREW": ["Aino", "Aino", "Eero"],
    }


@pytest.mark.parametrize("rows", [[row.lstrip() for row in ROWS], between("\t")])
def test_a_text_keeps_its_spaces_where_the_widths_are_not_kept(package, rows):
    cells = cells_of(package(rows=[row.replace("Aino", "A. K") for row in rows]))
    assert (cells.CREW.tolist(), cells.X.tolist()) == (["A. K", "A. K", "Eero"], X)


def test_spaced_values_that_happen_to_fill_the_widths_are_not_cut_by_them(package):
    rows = [row.rjust(len(ROWS[0])) for row in between(" ")]
    assert_array_equal(cells_of(package(rows=rows)).X, X)


def test_a_name_that_begins_like_a_comment_is_data(package):
    rows = ["COMM 2 crews", "PROJECT1  412000.5", "COMMON    412010.5", "L3        412020.5"]
    assert_array_equal(package(["LINE:A8", "X:F10.1"], rows).load(["X"], [], Notes()).X, X)


@pytest.mark.parametrize(
    "stated",
    [
        ":UNIT=ft,NULL=31",
        ":NULL=31.0:UNIT:ft:NAME=Radar",
        ",units = ft , null:31.00",
        ":RADAR ,NULL=31 UNIT=ft,NAME=height in unit=1",
    ],
)
def test_unit_and_null_in_each_spelling(package, stated):
    table = package([*FIELDS[:2], "X:F10.1:UNIT::NAME=East", f"ALT:F7.2{stated}"])
    assert (table.units["X"], table.units["ALT"]) == ("", "ft")
    assert_array_equal(cells_of(table).ALT, [30.25, np.nan, 32.75])


def test_a_null_of_letters_and_a_null_line_are_missing(package):
    fields = ["LINE:I6:NULL=102.", *FIELDS[1:3], "ALT:F7.2:NULL=none"]
    cells = cells_of(package(fields, [row.replace("31.00", " none") for row in ROWS]))
    assert (cells.ALT.isna().tolist(), cells.LINE.isna().tolist()) == ([0, 1, 0], [0, 0, 1])


def test_an_array_goes_on_in_a_later_definition(package):
    assert package(["RE:2I2", "RE*3:I2"], [" 1 2 3"]).names == ["RE[0]", "RE[1]", "RE[2]"]


def test_fixed_records_without_any_point_have_it_implied(package):
    rows = ["   101    Aino   4120005   3025", "   101    Aino   4120105  -7700"]
    with pytest.warns(InputWarning, match="X, ALT: .* taken as implied"):
        cells = cells_of(package([*FIELDS[:3], "ALT:F7.2:NULL=-77"], rows))
    assert_allclose(cells[["X", "ALT"]], [[X[0], 30.25], [X[1], np.nan]])


@pytest.mark.parametrize(
    ("rows", "heights"),
    [
        ([row[:-7] + "     30" for row in ROWS], [30, 30, 30]),
        ([row.replace("31.00", " 3100") for row in ROWS], [30.25, 3100, 32.75]),
        (["101 Aino 412000 30"], [30]),
    ],
)
def test_a_point_that_may_be_implied_is_doubted(package, rows, heights):
    with pytest.warns(InputWarning, match="ALT: .* read as written"):
        assert_array_equal(cells_of(package(rows=rows)).ALT, heights)


def test_a_sheet_leaves_the_point_off_whole_numbers(package):
    assert_array_equal(cells_of(package(rows=["101\tAino\t412000.5\t30"])).ALT, [30])


def test_widths_that_add_up_but_cut_no_numbers_are_refused(package):
    with pytest.raises(InputError, match="belong together"):
        package(["A:F6.1", "B:F6.1"], ["1.52.53.54.5"])


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("GDA94 / Map Grid of Australia zone 54", "EPSG:28354"),
        ("NAD83 / Conus Albers", "EPSG:5070"),
        ("WGS 84 / NSIDC Sea Ice Polar Stereographic North", "EPSG:3413"),
        ("UTM zone 35N", None),
        ("WGS 84", None),
    ],
)
def test_a_projection_record_gives_the_crs_only_by_its_exact_name(package, write, name, crs):
    write(f"PROJ{name:40}{'A datum':40}   6378137.0\n", "em.met")
    assert package().header.crs == crs


def test_an_export_reads_back_with_its_projection(tmp_path):
    values = {"line": ["PROJ", "PROJ", "COMM"], "x": X, "y": [7e6] * 3, "height": [30.25, np.nan, 0.001]}
    data, *_ = Result(values, method="joint", job={}, crs="EPSG:32635").export(tmp_path / "area.dat")
    table = open_table(data)
    assert table.header.crs == "EPSG:32635"
    cells = table.load(["x", "y", "height"], ["line"], Notes())
    for name, expected in values.items():
        assert_array_equal(cells[name].tolist(), expected)
