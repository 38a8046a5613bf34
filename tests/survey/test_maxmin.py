"""What the comments of a MaxMin file say of its system."""

import datetime

import pytest

from aemjax.survey.formats import open_table
from aemjax.survey.formats.text import HEAD_LINES


def profile(separation="50 m", frequencies="880, 1760 Hz", stations=2):
    comments = f"/COIL SEPARATION:{separation}\n/FREQUENCIES: {frequencies}\n//Date 2004/08/09\n"
    records = "".join(f"0 {station} 1.5 2.5 3.5 4.5\n" for station in range(stations))
    return f"{comments}LINE 1\nX Y 880Hz_I 880Hz_Q 1760Hz_I 1760Hz_Q\n{records}"


@pytest.mark.parametrize("frequencies", ["880, 1760", "0.88, 1.76 kHz", "880 Hz, 1.76kHz"])
def test_frequencies_are_in_their_stated_unit(write, frequencies):
    header = open_table(write(profile(frequencies=frequencies) + profile("50.0 METRES"))).header
    assert [(pair.frequency, pair.separation) for pair in header.system.pairs] == [(880, 50), (1760, 50)]
    assert header.date == datetime.date(2004, 8, 9)


@pytest.mark.parametrize("content", [profile(stations=HEAD_LINES) + profile("100 m"), profile("50 chains")])
def test_no_system_without_one_known_separation(write, content):
    header = open_table(write(content)).header
    assert header.system is None
    assert "one coil separation" in header.system_doubt
