"""The sampling rate in the lines above a table's header, such as '# Sampling rate: 250 Hz'."""

import re

from samebeat.app.formats.guessing import kind_by_name
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.columns import Table
from samebeat.app.model.kinds import HEART_KINDS

_NAME = r"(?i)\b(?:sampl\w*[ _-]?(?:rate|freq\w*)|fs|srate|sfreq)\b"
_STATEMENT = re.compile(rf"{_NAME}(?P<before>[^\w\n]*(?:k?hz\W*)?)(?P<rest>\d.*)")
_VALUE = re.compile(
    r"(?i)(?P<number>(?:\d[ '’\xa0\u202f]\d{3}\b(?! \d)|\d+)(?:[.,]\d+)?(?:e[-+]?\d+)?)"
    r"(?: ?/ ?(?P<under>[1-9]\d*)(?= ?s))?\s*(?P<unit>khz|m?s(?:ec\w*)?\b(?! ?/))?"
)
_EITHER_MARK = re.compile(r"[1-9][.,]\d{3}")
"""1.000 may be a watch's rate or an amplifier's, whereas 250.000 can only have decimals."""
_AS_RELEASED = re.compile(rf"{_NAME}[^\w\n]*(?:hz\W*)?(\d+(?:[.,]\d+)?)\s*(khz)?")


def stated_rate_hz(source: SourceFile, table: Table, options: ImportOptions) -> float | None:
    """If it can be read in several ways, the user's rate goes first."""
    text = "\n".join(table.preamble)
    found = list(_STATEMENT.finditer(text))
    has_waveform = any(kind_by_name(column.name) in HEART_KINDS for column in table.columns)
    readings_hz = [hz for each in found for hz in _readings_hz(each, has_waveform=has_waveform)]
    is_unclear = len(set(readings_hz)) > 1
    rate_hz = None if is_unclear and options.rate_hz else next(iter(readings_hz), None)
    first = _AS_RELEASED.search(text)
    released_hz = first and float(first[1].replace(",", ".")) * (1000 if first[2] else 1)
    if rate_hz != released_hz and source.keeps_fault("The rate above the table is misread"):
        return released_hz or None
    if is_unclear and rate_hz:
        said = " and ".join(repr(each[0].strip(",;\t ")[:40]) for each in found[:2])
        source.warn(f"{said} was read as {rate_hz:g} Hz. If that is wrong, give the rate.")
    return rate_hz or None


def _readings_hz(statement: re.Match[str], *, has_waveform: bool) -> list[float]:
    """The likelier first."""
    before, rest = statement["before"].lower(), statement["rest"]
    is_cell = before.rstrip().endswith(",")  # so its commas separate cells
    if not (value := _VALUE.match(rest.partition(",")[0] if is_cell else rest)):
        return []
    number = float(re.sub(r"[\s'’]", "", value["number"]).replace(",", "."))
    unit = (value["unit"] or "").lower()
    if unit == "khz" or "khz" in before:
        return [1000 * number]
    if unit and number:  # a period, such as '4 ms' or '1/250 s'
        return [float(value["under"] or 1) * (1000 if unit.startswith("m") else 1) / number]
    if _EITHER_MARK.fullmatch(value["number"]):
        return sorted([number, round(1000 * number)], reverse=has_waveform)
    return [number]
