"""The keys under which each record's fields are saved: format 3 of docs/projects.md.

This table is the format, not the classes. To rename a field, write `key=new_name` here. Adding,
removing or renaming a key needs a new format version and a step in `migrations.py`.
"""

from samebeat.app.model import records
from samebeat.app.model.changes import Splice
from samebeat.app.model.labels import Labels
from samebeat.app.model.view import View
from samebeat.dsp.clock import Clock
from samebeat.dsp.filters import Filter
from samebeat.dsp.sync import match


def _keys(names: str, **renamed: str) -> dict[str, str]:
    return {name: name for name in names.split()} | renamed


KEYS: dict[type, dict[str, str]] = {
    records.Source: _keys("id paths files digests options simulated"),
    records.ImportOptions: _keys(
        "rate_hz time_column time_unit day_first content decimal encoding sheet zone reader_version"
    ),
    records.Device: _keys(
        "id source index name colour beat_track search site pulse_delay_s shift_s by_hand "
        "shared_track delay_s rate_lag_s sign_off shift_ppm joined placed_by_hand"
    ),
    records.JoinedFile: _keys("source index offset_s names"),
    records.SignOff: _keys("accepted name note when alignment"),
    records.Search: _keys("method guidance pins_pair_beats settings tolerance_s"),
    match.Guidance: _keys("stated_offset_s offset_limits_s excluded_s pins_s corridor_s"),
    records.Track: _keys(
        "id device channel name kind visible filter polarity found_polarity poor_s edited_set "
        "beat_set hidden_set title colour position height lane"
    ),
    Filter: _keys("highpass_hz lowpass_hz notch_hz order invert"),
    records.LabelSet: _keys("id track name fiducial labels blind detector found_with"),
    Labels: _keys("times_s origin flags data classes class_origin cluster rejected_s"),
    records.Mark: _keys("id owner kind start_s end_s text"),
    records.Aligned: _keys("id against match inputs"),
    match.Match: _keys(
        "method clock refusal evidence windows candidates parameters figures curves notes "
        "bias_s rough parts"
    ),
    Clock: _keys("device_s reference_s uncertainty_s trusted_s drifts wanders"),
    match.Refusal: _keys("reason advice tolerance_s"),
    match.Evidence: _keys("device_s reference_s quality"),
    match.Windows: _keys("start_s end_s offset_s score accepted"),
    match.Candidate: _keys("device_s reference_s drift_ppm score"),
    match.Curve: _keys("x y"),
    records.Settings: _keys("id reference blind loops context"),
    records.Loop: _keys("first second median_ms worst_ms"),
    View: _keys(
        "start_s end_s mode aligned preview track device gains time_of_day page_s ecg_grid"
    ),
    Splice: _keys("label_set start_s end_s labels"),
}
"""For each class, from the key in the file to the attribute."""
