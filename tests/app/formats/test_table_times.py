"""Simulated tables whose rates, units, epochs and ends can be taken for others."""

from datetime import UTC, datetime

import numpy as np
import pytest

from tests.app.formats.samples import COUNTS, one, text
from tests.app.formats.test_stamps import TIMES_S, UNIX_MS, VALUES, as_released, is_steady, rows

POLAR = "sensor timestamp [ns],ecg"
POLAR_NS = 674_467_726 * 10**9 + 8_000_000 * np.arange(len(VALUES))  # 7,806 days and 8:08:46


def spans(recording):
    return [(event.start_s, event.end_s) for event in recording.events]


@pytest.mark.parametrize(
    ("stated", "rate_hz"),
    [
        (": 2.500000e+02", 250),
        (": 1 024 Hz", 1024),
        (": 4 ms", 250),
        (": 1/250 s", 250),
        (" (kHz): 0.5", 500),
        (",250,250", 250),
        (": 250.000 Hz", 250),
        (": 250 S/s", 250),
    ],
)
def test_the_rate_above_a_table_in_any_notation(stated, rate_hz, csv):
    recording = one(csv(f"# Sampling rate{stated}", "ecg", *COUNTS), rate_hz=77)
    assert (recording.channels[0].rate, recording.warnings) == (rate_hz, ())


def test_an_unclear_rate_is_reported_and_gives_way_to_the_users(csv):
    path = csv("# Sampling rate: 1,000 Hz", "ecg", *COUNTS)
    assert one(path).channels[0].rate == 1000
    assert as_released(path).channels[0].rate == 1
    assert one(csv("# Sampling rate: 1.000 Hz", "temperature", *COUNTS)).channels[0].rate == 1
    path = csv("# ACC sampling rate: 25 Hz", "# ECG sampling rate: 250 Hz", "ecg", *COUNTS)
    assert "was read as 25 Hz" in one(path).warnings[0]
    assert one(path, rate_hz=250).channels[0].rate == 250


@pytest.mark.parametrize(
    ("name", "unit_s"),
    [
        ("Sample Time", 1),
        ("frame_timestamp", 1),
        ("time (mins)", 60),
        ("time [hr]", 3600),
        ("Zeit in Stunden", 3600),
        ("time [d]", 86400),
    ],
)
def test_the_unit_in_a_clocks_name(name, unit_s, csv):
    path = csv(f"{name},ecg", *rows(TIMES_S / unit_s, VALUES))
    assert is_steady(one(path, rate_hz=125))
    if unit_s < 3600:
        assert as_released(path, rate_hz=125).span_s[1] < 1


def test_dates_as_one_number_have_no_gap_at_each_minute(csv):
    stamps = (f"2024031510{n // 1500:02}{n // 25 % 60:02}{n % 25 * 40:03}" for n in range(2000))
    recording = one(csv("timestamp,ecg", *rows(stamps, VALUES)))
    assert (recording.start, recording.span_s) == (datetime(2024, 3, 15, 10), (0, 79.96))
    uptime_ns = 20240315100000 + 8_000_000 * np.arange(len(VALUES))
    assert is_steady(one(csv("timestamp,ecg", *rows(uptime_ns, VALUES))))


def test_a_polar_sensor_counts_from_2000(csv):
    path = csv(POLAR, *rows(POLAR_NS, VALUES))
    assert one(path).start == datetime(2021, 5, 16, 8, 8, 46)
    assert as_released(path).start.year == 1991
    in_unix_time = one(csv(POLAR, *rows(UNIX_MS * 10**6, VALUES)))
    assert in_unix_time.start == datetime.fromtimestamp(UNIX_MS[0] / 1e3, UTC)


def test_another_epoch_gives_no_start(csv):
    recording = one(csv("timestamp,ecg", *rows(732_000_000 + TIMES_S, VALUES)))  # Apple's, 2001
    assert is_steady(recording)
    assert recording.start is None
    assert "would lie in 1993" in recording.warnings[0]


@pytest.mark.parametrize("by_ns", [2_345_678_901, 10**13])
@pytest.mark.parametrize("length", [1, 73])
def test_a_last_packet_that_is_stamped_ahead_follows_the_others(length, by_ns, csv):
    stamps = POLAR_NS.copy()
    stamps[-length:] += by_ns
    recording = one(path := csv(POLAR, *rows(stamps, VALUES)))
    assert is_steady(recording)
    assert f"Stamps that jump ahead at the very end were ignored: {length}." in recording.warnings
    assert as_released(path).span_s[1] > TIMES_S[-1] + 2


@pytest.mark.parametrize(
    "steps_ns",
    [{-73: 292 * 8_000_000}, {-300: 2_345_678_901}, {300: 10**9 + 1234, -73: 2_345_678_901}],
    ids=["lost packets", "more than a packet", "a device that pauses"],
)
def test_a_gap_near_the_end_stays_a_gap(steps_ns, csv):
    stamps = POLAR_NS.copy()
    for first, by_ns in steps_ns.items():
        stamps[first:] += by_ns
    times_s = one(csv(POLAR, *rows(stamps, VALUES))).channels[0].times
    assert times_s == pytest.approx((stamps - stamps[0]) / 1e9, abs=1e-4)


def test_two_numbers_with_a_colon_may_be_minutes_and_seconds(csv):
    path = csv("time;hr", *(f"{n // 60:02}:{n % 60:02};{70 + n % 3}" for n in range(100)))
    assert "read as hours and minutes" in one(path).warnings[0]
    assert one(path, time_unit="s").span_s == (0, 99)
    assert not one(path, time_unit="min").warnings
    assert as_released(path, time_unit="s").span_s == (0, 99 * 60)


def test_a_year_of_two_digits_that_could_be_first_is_reported(csv):
    path = csv("time,hr", *(f"24-03-15 10:00:{n:02},{70 + n % 3}" for n in range(50)))
    assert "the last number was taken for the year" in one(path).warnings[0]


def test_a_name_that_only_looks_like_a_date_gives_no_start(tmp_path):
    assert one(text(tmp_path / "2024-19-39 10-00-00.txt", "rr", 800, 820, 790)).start is None


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("start date,start time,end date,end time", "{0:%F},{0:%T},{1:%F},{1:%T}"),
        ("start,end", "{0:%F %T},{1:%T}"),
        ("date,start,end", "{0:%F},{0:%T},{1:%T}"),
    ],
)
def test_an_events_end_with_its_date_apart_or_missing(header, form, csv):
    first = datetime(2024, 3, 15, 23, 40), datetime(2024, 3, 15, 23, 45)
    second = datetime(2024, 3, 15, 23, 50), datetime(2024, 3, 16, 0, 20)
    lines = f"{form.format(*first)},rest", f"{form.format(*second)},sleep"
    recording = one(csv(f"{header},task", *lines))
    assert (recording.start, recording.warnings) == (first[0], ())
    assert spans(recording) == [(0, 300), (600, 2400)]


@pytest.mark.parametrize("form", ["00:{}:00", "{}:00.0", "{}:00"])
def test_events_by_a_stopwatch_keep_its_zero(form, csv):
    lines = f"{form},{form},rest".format("05", "06"), f"{form},{form},walk".format(10, 20)
    assert spans(one(csv("start,end,task", *lines), time_unit="s")) == [(300, 360), (600, 1200)]


def test_events_by_the_time_of_day_count_from_the_first_and_say_so(csv):
    recording = one(csv("start,end,task", "10:05:00,10:06:00,rest", "10:10:00,10:20:00,walk"))
    assert spans(recording) == [(0, 60), (300, 900)]
    assert recording.warnings == ("The times have no date, so they count from the first row.",)


def test_an_events_end_has_the_unit_of_its_start(csv):
    assert spans(one(csv("start [min],end,task", "1,2,rest", "5,7,walk"))) == [
        (60, 120),
        (300, 420),
    ]


@pytest.mark.parametrize(("unit", "second", "warned"), [("V", 2000, False), ("mmHg", 2, True)])
def test_blocks_in_different_units_become_one(unit, second, warned, tmp_path):
    lines = []
    for days, own in ((45000.5, "mV"), (45000.6, unit)):
        lines += ["Interval=\t0.01 s", f"ExcelDateTime=\t{days}\t", "ChannelTitle=\tECG"]
        lines += [f"Range=\t10.000 {own}", "0\t1", "0.01\t2"]
    recording = one(text(tmp_path / "chart.txt", *lines))
    (channel,) = recording.channels
    assert (channel.unit, channel.values[[1, 3]].tolist()) == ("mV", [2, second])
    assert any("changes its unit" in warning for warning in recording.warnings) == warned


@pytest.mark.parametrize("cell", ["", "inf"])
def test_a_beat_without_a_time_is_left_out(cell, csv):
    intervals_ms = 800 + 30 * (np.arange(30) % 3)
    times_s = np.cumsum(intervals_ms) / 1e3
    cells = [cell, *times_s[1:9], cell, *times_s[10:]]
    recording = one(csv("time [s],rr [ms]", *rows(cells, intervals_ms)))
    assert recording.beats.tolist() == np.delete(times_s, [0, 9]).tolist()
    assert recording.beat_gaps_s.tolist() == [[times_s[8], times_s[10]]]


@pytest.mark.parametrize(
    ("header", "form", "per_ms"),
    [("time,ms", "2024-03-15 10:00:{:02}", 1), ("secs,nsecs", "17104968{:02}", 10**6)],
)
def test_seconds_and_their_parts_in_two_columns_are_one_clock(header, form, per_ms, csv):
    seconds, ms = np.divmod(400 + 8 * np.arange(len(VALUES)), 1000)
    path = csv(f"{header},ecg", *rows(map(form.format, seconds), per_ms * ms, VALUES))
    recording = one(path)
    assert is_steady(recording)
    assert recording.start.replace(tzinfo=None) == datetime(2024, 3, 15, 10, 0, 0, 400_000)
    as_released(path)


def test_matlabs_date_numbers_are_days(csv):
    recording = one(csv("time,ecg", *rows(739_326.5 + TIMES_S / 86400, VALUES)))
    assert is_steady(recording)
    assert recording.start == datetime(2024, 3, 15, 12)  # Python's ordinal day, plus 366


def test_a_list_whose_beats_are_all_called_r_states_no_classes(csv):
    times_s = 0.8 * np.arange(30) + np.arange(30) % 3 / 50
    recording = one(csv("time [s],label", *rows(times_s, "R" * 30)))
    assert (len(recording.beats), recording.beat_classes) == (30, None)
