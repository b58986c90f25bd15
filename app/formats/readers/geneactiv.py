"""GENEActiv (.bin): a header, then dated pages of 300 samples in hexadecimal digits."""

import binascii
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, tzinfo
from typing import NamedTuple

import numpy as np

from samebeat.app.core.zones import zone_named
from samebeat.app.formats.building import fit_packets, make_channel
from samebeat.app.formats.format import Format
from samebeat.app.formats.limits import MAX_LINE_BYTES
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.source import CUT_SHORT, SourceFile
from samebeat.app.model.kinds import ACCELERATION
from samebeat.app.model.recording import Event, Recording
from samebeat.dsp.arrays import Samples
from samebeat.dsp.progress import Progress, part

_PAGE_TITLE = b"Recorded Data"
_PAGE_SAMPLES, _SAMPLE_DIGITS = 300, 12
_PAGE = re.compile(
    rb"(?s)Page Time:(\d{4})-(\d+)-(\d+) (\d+):(\d+):(\d+)[:.](\d{1,3})\s.*?"
    rb"Temperature:([^\r\n]*).*?Measurement Frequency:[^\r\n]*\s+"
)


class _Page(NamedTuple):
    time: datetime
    celsius: float
    stored: bytes
    """Six bytes a sample: 12 bits each of x, y and z, 10 of light, the button and a spare one."""


def recognises(source: SourceFile) -> bool:
    return source.head.startswith(b"Device Identity") and b"GENEA" in source.head[:500].upper()


def read(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    header = source.head.partition(_PAGE_TITLE)[0].decode("latin-1")
    rate_hz = _stated(source, header, "Measurement Frequency")
    gains = [_stated(source, header, f"{axis} gain") for axis in "xyz"]
    if not (rate_hz > 0 and all(gains)):
        raise source.error("its header is damaged: its rate or a gain is 0")
    pages = _pages(source, part(progress, 0, 0.6))
    if len(pages) < _stated(source, header, "Number of Pages") and not source.warnings:
        source.warn(CUT_SHORT)
    start, counts = pages[0].time, np.array([len(page.stored) // 6 for page in pages])
    firsts_s = np.array([(page.time - start).total_seconds() for page in pages])
    celsius = np.array([page.celsius for page in pages])
    words = np.frombuffer(b"".join(page.stored for page in pages), ">u2").reshape(-1, 3)
    del pages  # a week of them is 400 MB
    timebase, by_page = fit_packets(source, firsts_s, counts, rate_hz)
    channels = []
    for number, (axis, raw) in enumerate(zip("xyz", _axes(words), strict=True)):
        progress(0.7 + 0.1 * number)
        # Each of the 4,096 codes once; the upper half are the negative counts.
        possible = np.r_[0:2048, -2048:0] * 100 - _stated(source, header, f"{axis} offset")
        values = (possible / gains[number]).astype(np.float32)[raw]
        name, kind = f"Accelerometer {axis.upper()}", ACCELERATION.name
        channels.append(make_channel(name, values, timebase, "g", nominal_hz=rate_hz, kind=kind))
    channels.append(make_channel("Temperature", celsius, by_page, "°C"))
    is_down = words[:, 2] & 2 > 0
    presses_s = timebase.time_at(np.flatnonzero(is_down & ~np.r_[False, is_down[:-1]])).tolist()
    events = tuple(Event(at_s, at_s, "Button") for at_s in presses_s)
    return [
        Recording("", tuple(channels), start=start.replace(tzinfo=_zone(header)), events=events)
    ]


def _number(text: str) -> float:
    """Some versions of the maker's software write the decimal mark of the computer's language."""
    found = re.match(r"\s*(-?\d+(?:[.,]\d+)?)", text)
    return float(found[1].replace(",", ".")) if found else np.nan


def _stated(source: SourceFile, header: str, key: str) -> float:
    if np.isnan(number := _number(header.partition(f"{key}:")[2].partition("\n")[0])):
        raise source.error(f"its header is damaged or cut short: it has no {key}")
    return number


def _zone(header: str) -> tzinfo | None:
    found = re.search(r"Time Zone:\s*(GMT *[-+]? ?[\d:]*)", header)
    with suppress(ValueError):
        return zone_named(re.sub(r" 0+(:00)?$", "", found[1])) if found else None
    return None


def _page_texts(source: SourceFile, progress: Progress) -> Iterator[bytes]:
    """What stands before each page's title, so the header first, and what follows the last."""
    rest = b""
    for block in source.blocks(progress):
        *whole, rest = (rest + block).split(_PAGE_TITLE)
        yield from whole
        if len(rest) > MAX_LINE_BYTES:
            raise source.error("its pages are damaged")
    yield rest


def _pages(source: SourceFile, progress: Progress) -> list[_Page]:
    texts = _page_texts(source, progress)
    next(texts)
    found = [_page(text) for text in texts]
    whole = [page for page in found if page and len(page.stored) == 6 * _PAGE_SAMPLES]
    if found and not (whole and whole[-1] is found[-1]):
        source.warn(CUT_SHORT)
        whole += filter(None, [found[-1]])
        found = found if found[-1] else found[:-1]
    if not whole:
        raise source.error("it holds no page of samples")
    if len(whole) < len(found):
        source.warn(f"Damaged pages were left out: {len(found) - len(whole):,}.")
    return whole


def _page(text: bytes) -> _Page | None:
    if found := _PAGE.search(text, 0, 1000):  # its facts take some 200 bytes
        digits = text[found.end() :][: _PAGE_SAMPLES * _SAMPLE_DIGITS].rstrip()
        with suppress(ValueError):
            year, month, day, hour, minute, second, ms = map(int, found.groups()[:7])
            time = datetime(year, month, day, hour, minute, second, 1000 * ms)
            stored = binascii.a2b_hex(digits[: len(digits) - len(digits) % _SAMPLE_DIGITS])
            return _Page(time, _number(found[8].decode("latin-1")), stored) if stored else None
    return None


def _axes(words: Samples) -> Iterator[Samples]:
    yield words[:, 0] >> 4
    yield (words[:, 0] & 15) << 8 | words[:, 1] >> 8
    yield (words[:, 1] & 255) << 4 | words[:, 2] >> 12


FORMAT = Format("GENEActiv", ("*.bin",), recognises, read, since=2)
