"""Files that could pass for something that they are not."""

import pandas as pd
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


@pytest.mark.parametrize(
    ("rows", "in_phase"),
    [
        (["4000;800;30,5;980;7", "4010;800;31;1.020;8"], [980, 1020]),
        (["4.000;6.900.000;30;1.010;7", "4.010;6.900.000;31;1.020;8"], [1010, 1020]),
        (["4 000;800;30,5;1 010;7", "4 010;800;31;1 020,5;8"], [1010, 1020.5]),
        (["4000;800;30;1,010;7", "4010;800;31;1,020;8"], [1.01, 1.02]),
        (["4000;800;30.5;1.010;7", "4010;800;31;1.020;8"], [1.01, 1.02]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_other_cells_settle_a_mark_before_three_digits(tmp_path, rows, in_phase):
    assert read(tmp_path, "x;y;alt;re;im", rows).in_phase[:, 0].tolist() == in_phase


def test_a_mark_that_nothing_settles_is_doubted(tmp_path):
    with pytest.warns(aemjax.InputWarning, match="column re: .* thousands separator"):
        read(tmp_path, "x;y;alt;re;im", ["4000;800;30;980;7", "4010;800;31;1.020;8"])
    with pytest.raises(aemjax.InputError, match="thousands separator"):
        read(tmp_path, "x;y;alt;re;im", ["4000;800;30,5;1.010;7", "4010;800;31,5;1.020;8"])


def bird(*names):
    channels = {name.format(part): place for place, name in enumerate(names) for part in "iq"}
    return pd.DataFrame({"x": [0], "y": 0, "alt": 30, **channels})


@pytest.mark.parametrize("counters", ["123451", "234561"])
def test_counted_channels_go_to_pairs_of_their_own_kind(counters):
    names = [f"{kind}{{}}{counter}" for kind, counter in zip(["cp"] * 5 + ["cx"], counters, strict=True)]
    assert aemjax.read_survey(bird(*names), "resolve").in_phase.tolist() == [[0, 1, 5, 2, 3, 4]]


def test_a_coaxial_channel_is_not_given_to_coplanar_coils():
    with pytest.raises(aemjax.InputError, match="names do not match"):
        aemjax.read_survey(bird("cx{}"), "twin-otter")
    with pytest.warns(aemjax.InputWarning, match="coaxial and coplanar"):
        aemjax.read_survey(bird("cx{}"), "twin-otter", columns={"in_phase": "cxi", "quadrature": "cxq"})
