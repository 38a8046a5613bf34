"""Files that could pass for something that they are not."""

import pytest

import aemjax
from aemjax.survey.formats.cells import split


def read(tmp_path, header, rows, **options):
    (tmp_path / "em.csv").write_text("\n".join([header, *rows, ""]))
    return aemjax.read_survey(tmp_path / "em.csv", "twin-otter", **options)


def test_records_that_look_like_comments_are_reported(tmp_path):
    rows = [f"{line},{500000 + 10 * row},7000000,35,100,200" for line in ("A", "#3") for row in range(5)]
    with pytest.warns(aemjax.InputWarning, match="5 whole records skipped"):
        assert len(read(tmp_path, "line,x,y,alt,re,im", rows)) == 5


@pytest.mark.parametrize(("point", "crs"), [("27.0{},63.5", "EPSG:32615"), ("63.5{},27.0", "EPSG:32635")])
def test_degrees_far_from_the_projection_are_refused(tmp_path, point, crs):
    with pytest.raises(aemjax.InputError, match="far outside"):
        read(tmp_path, "lon,lat,alt,re,im", [f"{point.format(row)},35,100,200" for row in range(5)], crs=crs)


def test_units_in_names_are_heeded(tmp_path):
    rows = [f"{500000 + 10 * row},700000,100,100,200" for row in range(5)]
    survey = read(tmp_path, "x,y,AltFt,re,im", rows, columns={"height": "AltFt"})
    assert survey.height[0] == pytest.approx(30.48)
    with pytest.raises(aemjax.InputError, match="is in feet"):
        read(tmp_path, "x_m,y_m,alt,re,im", rows, crs="EPSG:2255")


def test_a_doubled_quote_stays_within_its_cell():
    assert split('1 "a""b c" "" 2', None) == ["1", 'a"b c', "", "2"]
