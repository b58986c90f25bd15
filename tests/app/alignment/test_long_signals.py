"""What the methods that correlate hold of a long recording."""

import sys
import tracemalloc

import numpy as np
import pytest

import samebeat
from samebeat.app.core.scratch_files import scratch_on_disk
from samebeat.dsp import lazy, parallel, scratch
from samebeat.dsp.intervals import BeatTrain
from samebeat.dsp.progress import silent
from samebeat.dsp.series import Series
from samebeat.dsp.sync import raw_pulse, spectral_rate
from samebeat.dsp.sync.waveform import decide, search

RATE_HZ, SHORT_S, OFFSET_S = 32, 60, 20
LENGTHS_S = (2600, 5200)  # both fill two of each block that is worked on at once


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(scratch, "MOST_HELD_BYTES", 2**16)
    block = lazy.BLOCK
    for name, module in list(sys.modules.items()):
        if name.startswith("samebeat.") and vars(module).get("BLOCK") == block:
            monkeypatch.setattr(module, "BLOCK", 2**14)


def bytes_for_each_further_sample(work):
    values = np.random.default_rng(0).integers(-3000, 3000, LENGTHS_S[1] * RATE_HZ, np.int16)
    work(values[: 2 * SHORT_S * RATE_HZ])  # loads what is needed
    peaks = []
    for length_s in LENGTHS_S:
        tracemalloc.start()
        try:
            with parallel.using(1):
                work(values[: length_s * RATE_HZ])
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    return np.diff(peaks)[0] / np.diff(LENGTHS_S)[0] / RATE_HZ


@pytest.mark.parametrize(("method", "kind"), [("motion", "acceleration"), ("noise", "noise")])
def test_a_long_waveform_is_not_held(method, kind, monkeypatch):
    monkeypatch.setattr(decide, "_MAX_TRIALS", 1)
    monkeypatch.setattr(search, "_PROBE_COUNTS", (2, 2))

    def align(values):
        short = values[OFFSET_S * RATE_HZ :][: SHORT_S * RATE_HZ]
        pair = (
            samebeat.Recording(name, [samebeat.Channel(own, RATE_HZ, kind)])
            for name, own in (("long", values), ("short", short))
        )
        found = samebeat.align(*pair, method=method, segment_s=10)
        assert found.to_reference(30.0) == pytest.approx(OFFSET_S + 30, abs=0.01)

    assert bytes_for_each_further_sample(align) < 2


def test_a_long_ppg_and_its_beats_are_not_held(monkeypatch):
    monkeypatch.setattr(raw_pulse, "_MOST_PIECES", 1)

    def prepare(values):
        beats = BeatTrain(np.arange(0, len(values) / RATE_HZ))
        task = raw_pulse.task(beats, [Series(0, RATE_HZ, values)], silent)
        assert task.other.known_count > 0.99 * len(task.reference)

    with scratch_on_disk():
        assert bytes_for_each_further_sample(prepare) < 2


def test_a_long_ppg_is_not_held_for_its_rate(monkeypatch):
    monkeypatch.setattr(spectral_rate, "_CHUNK", 200)
    monkeypatch.setattr(spectral_rate, "_likeliest_path", lambda scores: scores.argmax(axis=1))

    def read(values):
        rate = spectral_rate.spectral_rate([Series(0, RATE_HZ, values)], [], silent)
        assert len(rate.times_s) == len(values) // RATE_HZ - 8

    with scratch_on_disk():
        assert bytes_for_each_further_sample(read) < 2
