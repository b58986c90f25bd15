import json

import h5py
import numpy as np
import pytest

import samebeat
from samebeat import Channel, Recording
from samebeat.__main__ import main
from samebeat.app.alignment import aligning
from samebeat.app.annotation import labelling
from samebeat.app.drivers import workflow
from samebeat.app.model import signals
from samebeat.app.model.recording import timed
from samebeat.dsp.simulate import heart, shared
from samebeat.dsp.spans import no_spans
from samebeat.dsp.timebase import Timebase
from tests.app.alignment import scenes


@pytest.fixture
def source(rng):
    return shared.noise_source(40, rng, cutoff_hz=60)


@pytest.fixture
def moved(rng):
    return shared.movement(130, rng, np.array([15.0, 100.0]))


def test_auto_picks_channels_of_the_kind_noise(source):
    alignment = samebeat.align(scenes.wire(source, 39, 500), scenes.wire(source, 30, 200, 4.2, 900))
    assert alignment.method == "noise"
    assert alignment.to_reference([0, 30]) == pytest.approx([4.2, 34.227], abs=2e-4)


def test_a_long_gap_keeps_its_length(source):
    other = scenes.with_gap(scenes.wire(source, 34, 200, 4.2), 6, 26)
    alignment = samebeat.align(scenes.wire(source, 39, 500), other, "noise")
    assert alignment.to_reference([3, 30]) == pytest.approx([7.2, 34.2], abs=2e-4)


def test_uneven_samples_are_put_at_their_true_times():
    times_s = np.cumsum(np.r_[np.full(500, 0.0099), np.full(500, 0.0101)])
    ramp = timed(Channel(times_s, 100), Timebase.from_times(times_s))
    even = signals.series(ramp, np.array([[2.0, 3.0]]))
    blank = (even.times_s > 2) & (even.times_s < 3)
    assert np.array_equal(np.isnan(even.values), blank)
    assert even.values[~blank] == pytest.approx(even.times_s[~blank])


def test_a_gap_of_a_year_is_not_filled():
    times_s = np.r_[np.arange(100), 3e9 + np.arange(300)] / 100
    channel = timed(Channel(np.ones(400), 100), Timebase.from_times(times_s, 1e-06))
    even = signals.series(channel, no_spans(), signals.longest_session_s(channel))
    assert (even.start_s, len(even.values)) == (3e7, 300)


@pytest.fixture
def wired(source, rng):
    """Each has an unrelated channel first, and they call the wire by different names."""
    return [
        Recording(name, (Channel(rng.normal(size=6000), 200, name="EMG"), channel))
        for name, channel in (
            ("left", scenes.wire(source, 39, 200, kind="other", name="aux")),
            ("right", scenes.wire(source, 30, 200, 4.2, kind="other", name="sync")),
        )
    ]


def test_the_user_names_the_shared_channel(wired):
    assert "choose a channel" in samebeat.align(*wired).notes[0]
    guessed = samebeat.align(*wired, "noise")
    assert not guessed.matched
    assert "EMG was taken for the shared channel" in " ".join(guessed.notes)
    assert samebeat.align(*wired, channel=("aux", "sync")).offset_s == pytest.approx(4.2, abs=1e-3)
    with pytest.raises(ValueError, match="no channel 'aux'; there are right/EMG, right/sync"):
        samebeat.align(*wired, channel="aux")


def test_the_command_line_takes_channels_and_records_them(wired, tmp_path, capsys):
    paths = [
        scenes.write(
            tmp_path / f"{r.name}.csv", f"time_s,a,{c.name}", c.times, c.times % 1, c.values
        )
        for r in wired
        for c in r.channels[1:]
    ]
    options = ["--channel", "aux", "--channel", "Right/SYNC", "--set", "variant=global", "--json"]
    output = tmp_path / "out.h5"
    assert main(["align", *map(str, paths), "-o", str(output), "--method=noise", *options]) == 0
    assert json.loads(capsys.readouterr().out)["devices"][1]["offset_s"] == pytest.approx(4.2, 1e-3)
    with h5py.File(output) as file:
        used = file["devices/right/alignment/parameters"].attrs
        assert [used[k] for k in ("channel", "against_channel", "variant")] == [
            "sync",
            "aux",
            "global",
        ]


def test_another_channel_puts_the_alignment_out_of_date(wired):
    project, (_, key) = scenes.project_of(*(r.channels for r in wired))
    workflow.choose_channels(project, ["device 1/sync", "aux"])
    project.apply(labelling.mark(project.tracks_of(key)[1].id, "unusable", 10, 20).changes)
    scenes.align(project)
    paired_s = project.alignments[key].match.evidence.device_s
    assert len(paired_s)
    assert not np.any((paired_s > 10.1) & (paired_s < 19.9))
    assert not aligning.is_out_of_date(project, key)
    workflow.choose_channels(project, ["device 0/EMG"])
    assert aligning.is_out_of_date(project, key)


@pytest.mark.parametrize("as_counts", [False, True])
def test_shakes_at_both_ends_give_the_drift(as_counts, moved, rng):
    turned = scenes.axes(moved, rng, 110, 52, 6.5, 800)
    if as_counts:
        turned = tuple(Channel(np.round(32768 + 5000 * c.values), 52, c.kind) for c in turned)
    alignment = samebeat.align(
        Recording("a", scenes.axes(moved, rng, 125, 100)), Recording("b", turned)
    )
    assert alignment.method == "motion"
    assert alignment.to_reference([10, 100]) == pytest.approx([16.508, 106.58], abs=0.005)


def test_unrelated_movement_is_refused(moved, rng):
    other = shared.movement(130, rng, np.array([15.0, 100.0]))
    pair = (Recording("a", scenes.axes(m, rng, 125, 50)) for m in (moved, other))
    assert not samebeat.align(*pair).matched


def test_a_single_tap_is_taken_once_it_is_pinned(rng):
    tapped = shared.movement(30, rng, np.empty(0), np.array([12.0]))
    pair = [Recording("a", scenes.axes(tapped, rng, 25, 200, start_s)) for start_s in (0, 3)]
    assert not samebeat.align(*pair, "motion").matched
    pinned = samebeat.align(*pair, "motion", pins_s=[(9.1, 12.0)])
    assert pinned.offset_s == pytest.approx(3, abs=0.01)


def test_falling_back_to_motion_keeps_what_the_heartbeats_said(moved, rng):
    paced_s = np.arange(0, 110, 0.8)
    first = Recording("a", scenes.axes(moved, rng, 125, 50), beats=paced_s)
    second = Recording("b", scenes.axes(moved, rng, 110, 50, 6.5), beats=paced_s)
    by_beats, result = samebeat.align(first, second, "pulsync"), samebeat.align(first, second)
    assert (result.method, by_beats.matched) == ("motion", False)
    told = " ".join(result.notes)
    assert by_beats.reason in told
    assert all(f"{offset_s:+.3f}" in told for offset_s in by_beats.candidates_s[:3])


def test_each_device_of_a_study_takes_its_own_method(source, moved, rng):
    beats_s = heart.heartbeats(200, rng)
    hub = (
        scenes.ecg(beats_s, rng, 190),
        scenes.wire(source, 39, 200),
        *scenes.axes(moved, rng, 125, 50),
    )
    others = [
        scenes.ecg(beats_s, rng, 150, 11),
        scenes.wire(source, 30, 200, 4.2),
        Recording("ankle", scenes.axes(moved, rng, 110, 50, 6.5)),
    ]
    found = samebeat.align_all([Recording("hub", hub), *others]).alignments[1:]
    assert [a.method for a in found] == ["pulsync", "noise", "motion"]
    assert [a.offset_s for a in found] == pytest.approx([11, 4.2, 6.5], abs=0.01)


@pytest.mark.parametrize("pattern", ["faros-physilog/*.gz", "plux/*.txt"])
def test_real_shakes_match_the_same_either_way_round(pattern, data):
    first, second = samebeat.load(sorted((data / "motion").glob(pattern)))
    there, back = samebeat.align(first, second), samebeat.align(second, first)
    assert there.method == back.method == "motion"
    assert back.to_reference(there.to_reference([12.0])) == pytest.approx(12, abs=0.01)


def test_a_stretch_within_a_gap_keeps_the_rate_and_is_missing():
    channel = samebeat.Channel(np.ones(200), times=np.r_[0:100, 600:700] / 50)
    inside = signals.series(channel, np.empty((0, 2)), (4, 8))
    assert inside.rate_hz == pytest.approx(50)
    assert np.isnan(inside.values[1:-1]).all()
