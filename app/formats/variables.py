"""Finds the signals among the named arrays of a MATLAB, HDF5 or NumPy file."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from samebeat.app.formats.building import join_by_start
from samebeat.app.formats.guessing import is_generic_name, words
from samebeat.app.formats.limits import check_channels
from samebeat.app.formats.options import SECONDS_PER_UNIT, ImportOptions
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.clock import is_named_time, rises_steadily
from samebeat.app.formats.table.columns import Column, Table
from samebeat.app.formats.table.meaning import interpret
from samebeat.app.model.recording import Recording
from samebeat.dsp.arrays import Samples
from samebeat.dsp.narrowing import narrowest

Variables = Mapping[str, Any]
"""Numbers, arrays, text or lists of text, by paths such as 'signal/ecg/y'."""
_Notes = Mapping[str, list[tuple[int, str, Any]]]
"""By the path of what holds them: each one's place in the file, its name and its value."""

_RATE = re.compile(r"\b(fs|sr|srate|sfreq|rate|hz|sampl\w* ?(rate|freq\w*)|freq(uency)?)\b")
_NOT_A_SAMPLING_RATE = re.compile(
    r"\b(heart|pulse|resp\w*|cut\w*|filter|notch|line|mains|baud) (rate|freq)"
)
_SURELY_SAMPLING = re.compile(r"\b(fs|sr|srate|sfreq|sampl\w*)\b")
_ABOUT_SIGNALS = re.compile(r"\b(annotations?|labels?|references?|markers?|events?|\w*results?)\b")
_NAME_LISTS = ("labels", "channels", "channel names", "ch names", "names", "columns")
_UNIT_LISTS = ("units", "unit")
_SHORTEST = 8
"""Shorter arrays are settings, such as a range or a date."""


def read_variables(source: SourceFile, variables: Variables, options: ImportOptions) -> Recording:
    arrays = {p: rows for p, value in variables.items() if (rows := _as_rows(value)) is not None}
    if not arrays:
        raise source.error("it holds no array that could be a signal")
    signals = {p: rows for p, rows in arrays.items() if not _ABOUT_SIGNALS.search(words(p))}
    signals = signals or arrays
    check_channels(source.path, sum(rows.shape[1] for rows in signals.values()))
    clocks = {p: rows for p, rows in signals.items() if _is_clock(p, rows)}
    if len(clocks) == len(signals):
        clocks = {}
    groups: dict[tuple[int, str | None, float | None], list[str]] = {}
    rates_hz, notes = _rates_hz(source, arrays, variables, options), _notes_by_holder(variables)
    by_length = groupby(sorted(clocks, key=lambda p: len(clocks[p])), lambda p: len(clocks[p]))
    finders = {length: _PathFinder(paths) for length, paths in by_length}
    for path in (path for path in signals if path not in clocks):
        length = len(signals[path])
        clock = finders[length].nearest(path) if length in finders else None
        groups.setdefault((length, clock, rates_hz[path]), []).append(path)
    longest = max(length for length, _, _ in groups)
    # A much shorter array with no clock or rate of its own is something else, such as results.
    shared = {rate_hz for length, _, rate_hz in groups if length == longest}
    parts, used = list[Recording](), set(clocks)
    for (length, clock, rate_hz), paths in groups.items():
        if length > longest / 2 or clock or rate_hz not in {*shared, None}:
            used.update(paths)
            members = [clock, *paths] if clock else paths
            columns = [c for path in members for c in _columns(path, signals[path], notes)]
            table = Table(tuple(replace(c, number=n) for n, c in enumerate(columns, 1)))
            part = interpret(source, table, options, rate_hz)
            is_further = part.beats is not None and any(p.beats is not None for p in parts)
            if is_further and not source.keeps_fault("Its lists of beats are mixed"):
                source.warn(f"Only the first list of beats was read. Left out: {', '.join(paths)}.")
            else:
                parts.append(part)
    if unused := [path for path in arrays if path not in used]:
        names = ", ".join(unused[:3]) + f" and {len(unused) - 3} more" * (len(unused) > 3)
        source.warn(f"Arrays that do not look like signals were left out: {names}.")
    return join_by_start("", parts)


def _as_rows(value: Any) -> Samples | None:
    """A row for each sample, and a column for each channel."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "iufb":
        return None
    rows: Samples = np.squeeze(value)
    if rows.ndim not in (1, 2) or not rows.size or max(rows.shape) < _SHORTEST:
        return None
    return rows[:, None] if rows.ndim == 1 else rows.T if rows.shape[1] > len(rows) else rows


def _is_clock(path: str, rows: Samples) -> bool:
    column = Column(path.rpartition("/")[2], "", rows[:, 0])
    return rows.shape[1] == 1 and is_named_time(column) and bool(rows[-1, 0] > rows[0, 0])


class _PathFinder:
    """Paths by their words, so that thousands of arrays need not each be compared with all."""

    def __init__(self, paths: Iterable[str]) -> None:
        self._paths, places = list(paths), defaultdict(list)
        own = [set(words(path).split()) for path in self._paths]
        for place, names in enumerate(own):
            for word in names:
                places[word].append(place)
        self._places = {word: np.array(found) for word, found in places.items()}
        self._lengths = np.array([len(names) for names in own], int)

    def nearest(self, path: str) -> str | None:
        """The one that shares most words with the path, and then has the fewest of its own."""
        if not self._paths:
            return None
        shared = np.zeros(len(self._paths), int)
        for word in set(words(path).split()) & self._places.keys():
            shared[self._places[word]] += 1
        best = np.flatnonzero(shared == shared.max())
        return self._paths[int(best[self._lengths[best].argmin()])]


def _scalar(value: Any) -> float | None:
    if isinstance(value, list) or np.size(value) != 1 or np.asarray(value).dtype.kind not in "iuf":
        return None
    number = float(np.ravel(value)[0])
    return number if 0 < number < np.inf else None


def _rates_hz(
    source: SourceFile, arrays: Collection[str], variables: Variables, options: ImportOptions
) -> dict[str, float | None]:
    interval, unit = _scalar(variables.get("isi", "")), variables.get("isi_units", "")
    if interval and isinstance(unit, str) and unit in SECONDS_PER_UNIT:  # AcqKnowledge's export
        return dict.fromkeys(arrays, 1 / (interval * SECONDS_PER_UNIT[unit]))
    rates = {
        name: rate_hz
        for name, value in variables.items()
        if _RATE.search(words(name)) and not _NOT_A_SAMPLING_RATE.search(words(name))
        if (rate_hz := _scalar(value))
    }
    of_arrays = {word for path in arrays for word in words(path).split()}
    # One such as highpass_hz or stim_freq may be anything, and counts only for want of a better.
    sure = [n for n in rates if _SURELY_SAMPLING.search(words(n)) or _owners(n) <= of_arrays]
    of_any, of_sure = (_nearest_rates(arrays, some, of_arrays) for some in (rates, sure))
    names = of_sure if options.rate_hz else of_any | of_sure
    rates_hz = {p: rates[n] * (1000 if "khz" in _owners(n) else 1) for p, n in names.items()}
    released_hz = {p: rates[n] for p, n in of_any.items()}
    if rates_hz != released_hz and source.keeps_fault("A wrong variable gives the rate"):
        rates_hz = released_hz
    elif doubted := next((name for path, name in of_any.items() if path not in of_sure), None):
        taken = "Yours was taken" if options.rate_hz else "If it is not, give the rate"
        source.warn(f"{doubted!r} may be a sampling rate. {taken}.")
    return {path: rates_hz.get(path) for path in arrays}


def _owners(rate: str) -> set[str]:
    """What else a rate's name says: 'ecg' in fs_ecg."""
    return set(_RATE.sub("", words(rate.rpartition("/")[2])).split())


def _nearest_rates(
    arrays: Collection[str], rates: Iterable[str], of_arrays: set[str]
) -> dict[str, str]:
    """The rate of another signal, such as fs_ecg, says nothing about this one."""
    finder = _PathFinder(rates)
    return {
        path: rate
        for path in arrays
        if (rate := finder.nearest(path)) and _owners(rate) & of_arrays <= set(words(path).split())
    }


def _columns(path: str, rows: Samples, notes: _Notes) -> list[Column]:
    parts = path.split("/")
    name = next((part for part in reversed(parts) if not is_generic_name(part)), parts[-1])
    count = rows.shape[1]
    names = _texts(path, _NAME_LISTS, count, notes) if count > 1 else None
    units = _texts(path, _UNIT_LISTS, count, notes) or [""] * count
    values = (narrowest(np.ascontiguousarray(column)) for column in rows.T)
    columns = [Column(name, unit, cells) for unit, cells in zip(units, values, strict=True)]
    if names or count == 1:
        return [replace(c, name=title) for c, title in zip(columns, names or [name], strict=True)]
    clock = [replace(columns.pop(0), name="time")] if rises_steadily(columns[0]) else []
    numbered = [replace(c, name=f"{name} {n}".strip()) for n, c in enumerate(columns, 1)]
    return clock + (numbered if len(columns) > 1 else columns)


def _notes_by_holder(variables: Variables) -> _Notes:
    notes = defaultdict(list)
    for place, (name, value) in enumerate(variables.items()):
        holder, _, key = name.rpartition("/")
        if isinstance(value, str | list) and words(key) in (*_NAME_LISTS, *_UNIT_LISTS):
            notes[holder].append((place, words(key), value))
    return notes


def _texts(path: str, keys: tuple[str, ...], count: int, notes: _Notes) -> list[str] | None:
    """A list of text with one of these names, as an attribute of the array or beside it."""
    own = [(n, key, [v] if isinstance(v, str) else v) for n, key, v in notes.get(path, ())]
    for _, key, texts in sorted([*own, *notes.get(path.rpartition("/")[0], ())], key=itemgetter(0)):
        is_fit = isinstance(texts, list) and len(texts) == count
        if key in keys and is_fit and all(type(text) is str for text in texts):
            return [text.strip() for text in texts]
    return None


def fields(path: str, array: Samples) -> list[tuple[str, Samples]]:
    """An array as variables: itself, or each field of its records."""
    if not array.dtype.names:
        return [(path, array)]
    return [(f"{path}/{name}".lstrip("/"), array[name]) for name in array.dtype.names]
