"""The ways in which files state the classes of beats."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from samebeat.app.formats.table.columns import Table
from samebeat.app.model.kinds import kind_named
from samebeat.app.model.labels import ClassOrigin
from samebeat.app.model.recording import Channel, Recording
from samebeat.dsp.arrays import Bools, Floats, runs
from samebeat.dsp.spans import Spans, no_spans, union

_AAMI = {"N": "NLRBej", "S": "AaJSn", "V": "VErF", "Q": "/fQ?"}
CLASS_OF_SYMBOL = {symbol: letter for letter, symbols in _AAMI.items() for symbol in symbols}
"""WFDB's beats as ANSI/AAMI EC57 groups them, but with fusion beats as V."""
ORIGIN_NAMED = {origin.name.lower(): origin for origin in ClassOrigin}
IRREGULAR = "(IRREG"
"""As a WFDB rhythm. It has no word for a rhythm that is irregular and not diagnosed."""
_UNFIT_RHYTHMS = ("(AFIB", "(AFL", IRREGULAR)
FLAG_COLUMNS = ("ectopic", "irregular")
_CLASS_COLUMNS = ("class", "beat class", "symbol", "beat type", "type", "label")


def with_classes(
    recording: Recording, times_s: Floats, letters: ArrayLike, origins: ArrayLike = ClassOrigin.FILE
) -> Recording:
    """Classes are given for `times_s`, in any order. Beats that are not among them get none."""
    origins = np.where(np.asarray(letters) == "", ClassOrigin.NONE, origins)
    origins = np.where(np.isin(letters, ("", "N")) | (origins > 0), origins, ClassOrigin.FILE)
    if recording.beats is None or not origins.any():
        return recording
    known_s, first = np.unique(times_s, return_index=True)
    row = first[np.searchsorted(known_s, recording.beats).clip(0, len(first) - 1)]
    origins = np.where(times_s[row] == recording.beats, origins[row], ClassOrigin.NONE)
    classes = np.where(origins > 0, np.asarray(letters)[row], "N")
    return replace(recording, beat_classes=classes, beat_class_origins=origins.astype(np.uint8))


def placed_in_ecg(listed: Recording, channels: Sequence[Channel]) -> Recording:
    """Beats that someone has classed belong on the first ECG, in place of a detector's."""
    ecg = next((c for c in channels if kind_named(c.kind).has_electrodes), None)
    if ecg is None or listed.beat_classes is None:
        return listed
    return replace(listed, beat_channel=ecg.name)


def with_table(listed: Recording, times_s: Floats, table: Table) -> Recording:
    """With the classes and the irregular rhythm that a table states for the beat of each row."""
    listed = replace(listed, irregular_s=flagged_s(times_s, flagged(table, "irregular")))
    return with_classes(listed, times_s, *_classes_in(table))


def are_stated(table: Table) -> bool:
    return any(_classes_in(table)[0])


def _classes_in(table: Table) -> tuple[Sequence[str], Sequence[int]]:
    """For each row a letter or nothing, and who gave it."""
    for column in filter(None, map(table.find, _CLASS_COLUMNS)):
        texts = [text.strip() for text in column.texts]
        # An R in every row names the peak, not a bundle branch block.
        if {*texts} <= {"", *CLASS_OF_SYMBOL} and {*texts} != {"R"} and not column.is_numeric:
            given = table.find("class_origin")
            names = given.texts if given else [""] * len(texts)
            origins = [ORIGIN_NAMED.get(name.lower(), ClassOrigin.FILE) for name in names]
            return [CLASS_OF_SYMBOL.get(text, "") for text in texts], origins
    letters = np.where(flagged(table, "ectopic"), "Q", "").tolist()
    return letters, [ClassOrigin.FILE] * len(table)


def flagged(table: Table, name: str) -> Bools:
    column = table.find(name)
    texts = [text.lower() for text in column.texts] if column else [""] * len(table)
    return np.isin(texts, ("1", "true", "yes"))


def flagged_s(times_s: Floats, flags: Bools) -> Spans:
    """From the first to the last of each run of flagged beats."""
    known = np.isfinite(times_s)
    return union(np.sort(times_s[known][runs(flags[known]) - np.array([0, 1])]))


def irregular_s(rhythms: Iterable[tuple[float, str]], end_s: float) -> Spans:
    """From WFDB's notes on the rhythm, each of which holds until the next."""
    changes = sorted((at_s, note) for at_s, note in rhythms if note.startswith("("))
    ends_s = [at_s for at_s, _ in changes[1:]] + [end_s] * bool(changes)
    unfit = (note.startswith(_UNFIT_RHYTHMS) for _, note in changes)
    rows = [(a, b) for (a, _), b, is_unfit in zip(changes, ends_s, unfit, strict=True) if is_unfit]
    return union([row for row in rows if row[1] > row[0]]) if rows else no_spans()
