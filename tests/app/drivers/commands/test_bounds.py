"""Bounds, tolerance and stated delays on the command line."""

import json
import re

import numpy as np
import pytest

from samebeat.__main__ import main
from samebeat.app.export.description import strict_json
from tests.app.drivers import watches


@pytest.fixture
def align(tmp_path, capsys):
    files = watches.write(tmp_path)

    def run(*extra):
        arguments = ["align", *files, "--method", "rate", "--channel", "reading", *extra]
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as error:
            status = error.code
        return status, *capsys.readouterr()

    return run


def watch_in(out):
    return json.loads(out, parse_constant=pytest.fail)["devices"][1]


def test_a_rough_answer_is_offered_by_a_flag_that_accepts_it(align, tmp_path):
    status, out, error = align("-o", tmp_path / "o.h5")
    (flag,) = re.findall(r"--tolerance \S+", out)
    assert (status, flag in error, "offset_limits_s" in out) == (3, True, False)
    assert watch_in(align("--json")[1])["needed_tolerance_s"] == float(flag.split()[1])
    status, out, _ = align("-o", tmp_path / "o.h5", *flag.split())
    assert status == 0
    assert out.startswith("watch matches strap with bounds of ")
    assert "The match is rough" in out


def test_a_stated_lag_moves_the_clock_and_narrows_bounds_that_hold_the_truth(align):
    unknown, given = (
        watch_in(align("--json", "--tolerance", 90, *extra)[1])
        for extra in ((), ("--rate-lag", "watch=7"))
    )
    assert given["offset_s"] - unknown["offset_s"] == pytest.approx(watches.LAG_S)
    assert np.ptp(given["bounds_s"]) < np.ptp(unknown["bounds_s"]) / 2
    for watch in (unknown, given):
        assert (watch["rough"], watch["jumps_s"], watch["needed_tolerance_s"]) == (True, [], None)
        assert watch["bounds_s"][0] < watches.START_S - watch["offset_s"] < watch["bounds_s"][1]


def test_the_delays_of_both_devices_count(align):
    plain, late = (
        watch_in(align("--json", "--tolerance", 90, *extra)[1])["offset_s"]
        for extra in ((), ("--delay", "watch=.5", "--delay", "strap=-0.25"))
    )
    assert late - plain == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("--tolerance=-1", "from 0 up, not -1"),
        ("--tolerance=nan", "from 0 up, not nan"),
        ("--tolerance=2s", "'2s' is not a number of seconds"),
        ("--delay=0.2", "needs an equals sign"),
        ("--delay=watch=inf", "must be a number of seconds"),
        ("--delay=ring=1", "no device 'ring'"),
        ("--rate-lag=watch=7000", "within 600 seconds"),
        ("--rate-lag=strap=7", "strap is given a heart rate's lag, but has no heart rate"),
    ],
)
def test_a_value_that_cannot_apply_exits_2(align, extra, message):
    status, out, error = align("--json", extra)
    assert (status, out, message in error) == (2, "", True)


def test_json_has_null_for_what_is_no_finite_number():
    text = strict_json({"a": [(np.float64("inf"), 1.5)], "b": float("nan")})
    assert json.loads(text) == {"a": [[None, 1.5]], "b": None}
