import pytest

from aemjax.executor.progress import progress_bar


def shares(capsys):
    return [(row.split()[0], row.split()[-2]) for row in capsys.readouterr().err.splitlines()]


def test_every_stage_of_a_run_that_ends_is_full(capsys):
    with progress_bar(True) as report:
        for title in "First", "Second", "First":
            report(title, 0.0)
            report(title, 1.0)
    assert shares(capsys) == [("First", "100%"), ("Second", "100%")]


def test_the_latest_stage_is_not_shown_as_over_while_work_goes_on(capsys):
    with pytest.raises(KeyboardInterrupt), progress_bar(True) as report:
        for title in "First", "Second", "First":
            report(title, 0.0)
            report(title, 1.0)
        raise KeyboardInterrupt
    assert shares(capsys) == [("First", "99%"), ("Second", "100%")]
