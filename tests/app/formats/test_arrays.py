import h5py
import numpy as np
import pytest
import scipy

from samebeat.app.core.errors import ChoiceNeeded
from samebeat.app.formats.guessing import guess_kind
from tests.app.formats import samples
from tests.app.formats.samples import COUNTS, one


def facts(recording):
    return [(c.name, c.kind, round(c.rate, 6), len(c.values)) for c in recording.channels]


def test_a_matrix_without_a_rate_asks_for_one(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"acc": np.array([COUNTS, COUNTS[::-1]])})
    with pytest.raises(ChoiceNeeded) as caught:
        one(path)
    assert caught.value.option == "rate_hz"
    assert facts(one(path, rate_hz=25)) == [(f"acc {n}", "acceleration", 25, 400) for n in (1, 2)]


def test_a_stated_rate_wins_over_the_option(tmp_path):
    for write in (samples.matlab, samples.hdf5, samples.npz):
        assert facts(one(write(tmp_path), rate_hz=1)) == [("ecg", "ecg", 250, 400)]


def test_each_signal_takes_the_rate_named_for_it(tmp_path):
    signals = {"ecg": COUNTS, "ppg": COUNTS[:100], "fs_ecg": 256, "fs_ppg": 64, "heart_rate": 71}
    np.savez(path := tmp_path / "a.npz", **signals)
    assert facts(one(path)) == [("ecg", "ecg", 256, 400), ("ppg", "ppg", 64, 100)]
    np.savez(path, ecg=COUNTS, ppg=COUNTS[:300], fs_ecg=256)
    with pytest.raises(ChoiceNeeded):
        one(path)


def test_matlab_7_3_leaves_out_text_and_annotations(tmp_path):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["signal/pleth/y"], file["param/samplingrate/pleth"] = COUNTS[None], [[300.0]]
        file["labels/pleth/peak/x"], file["who"] = np.arange(20.0), np.full((400, 1), 65, "u2")
        file["who"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    recording = one(path)
    assert (recording.format, facts(recording)) == ("MATLAB 7.3", [("pleth", "ppg", 300, 400)])
    assert "labels/pleth/peak/x" in recording.warnings[0]


def test_a_matrix_takes_the_names_listed_beside_it(tmp_path):
    variables = {"data": np.c_[COUNTS, COUNTS], "labels": ["ECG", "EDA"], "units": ["mV", "uS"]}
    scipy.io.savemat(path := tmp_path / "a.mat", {**variables, "isi": 2, "isi_units": "ms"})
    recording = one(path)
    assert facts(recording) == [("ECG", "ecg", 500, 400), ("EDA", "other", 500, 400)]
    assert recording.channels[1].unit == "uS"


def test_records_are_columns(tmp_path):
    np.save(
        path := tmp_path / "a.npy", np.rec.fromarrays([np.arange(400) / 50, COUNTS], names="t,ppg")
    )
    assert facts(one(path)) == [("ppg", "ppg", 50, 400)]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *[(name, "ecg") for name in ("chest_ecg", "EKG - ERS100C", "MLII", "V5", "aVF", "Lead I")],
        *[(name, "ppg") for name in ("PLETH", "bvp", "PPG GREEN", "G", "rawPPG2")],
        *[(name, "acceleration") for name in ("Accel_LN_X", "accZ", "ax")],
        *[(name, "other") for name in ("ambient", "PPG ambient", "Pulse rate", "Gyro X", "ABP")],
    ],
)
def test_kinds_follow_names(name, kind):
    assert guess_kind(name, "", COUNTS, 100) == kind


def test_a_generic_name_leaves_the_kind_to_the_shape(rng):
    times_s = np.arange(6000) / 200
    phase = (1.2 * times_s + 0.1 * np.sin(times_s)) % 1
    noise = rng.normal(0, 0.02, len(phase))
    shapes = {
        "ecg": np.exp(-(((phase - 0.2) / 0.015) ** 2))
        + 0.2 * np.exp(-(((phase - 0.5) / 0.06) ** 2)),
        "ppg": np.exp(-(((phase - 0.3) / 0.15) ** 2)),
        "other": np.sin(1.5 * times_s),
    }
    for kind, values in shapes.items():
        assert guess_kind("Column 2", "", 500 - 80 * (values + noise), 200) == kind
    assert guess_kind("Column 2", "", noise, 200) == "other"
    assert guess_kind("R", "", np.full(500, 255), 30) == "other"


def test_a_variable_that_only_sounds_like_a_rate_gives_way(tmp_path):
    def read(variables, **options):
        np.savez(tmp_path / "a.npz", ecg=COUNTS, **variables)
        recording = one(tmp_path / "a.npz", **options)
        return recording.channels[0].rate, len(recording.warnings)

    assert read({"stim_freq": 10}, rate_hz=250) == (250, 1)
    assert read({"stim_freq": 10, "sampling_rate_of_device": 250}) == (250, 0)
    assert read({"stim_freq": 10}, rate_hz=250, reader_version=1) == (10, 1)
    assert read({"frame_rate": 30}) == (30, 1)
    assert read({"ecg_rate": 250}, rate_hz=77) == (250, 0)
    assert read({"fs_khz": 0.25}) == (250, 0)


def test_two_lists_of_beats_are_not_mixed(tmp_path):
    beats_s = 0.8 * np.arange(30) + np.arange(30) % 3 / 50
    np.savez(path := tmp_path / "a.npz", r_peaks=beats_s, ppg_peaks=beats_s[:-3] + 0.25)
    assert one(path).beats.tolist() == beats_s.tolist()
    assert one(path).warnings == ("Only the first list of beats was read. Left out: ppg_peaks.",)
    assert len(one(path, reader_version=1).beats) == 57
