"""Short texts for axes and captions, and users' text kept as text."""

import html
import math
import re

from samebeat.app.core.wording import signed
from samebeat.dsp.filters import Filter

_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 180, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
"""Steps that are round on a clock."""
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=%|(?:m?s|min|h|Hz|ppm|dB|bpm)\b)")
_SYMBOLS = {"microvolt": "µV", "uv": "µV", "millivolt": "mV", "volt": "V"}


def tick_step_s(width_s: float, pixels: float, of_day: bool = False) -> float:
    """A round step that leaves room for each tick's text."""
    least_s = width_s * ((58 if 10 < width_s < 1800 else 80) + 20 * of_day) / max(pixels, 1)
    if least_s > _STEPS_S[-1]:
        return 86400 * math.ceil(least_s / 86400)
    decade = 10.0 ** math.floor(math.log10(least_s))
    steps_s = (decade, 2 * decade, 5 * decade, 10 * decade) if least_s < 1 else _STEPS_S
    return next(step_s for step_s in steps_s if step_s >= least_s)


def unit_text(unit: str) -> str:
    """Short enough for the axis of a low row."""
    return _SYMBOLS.get(unit.lower().removesuffix("s"), unit)


def unbroken(text: str) -> str:
    """So that no line ends between a number and its unit."""
    return _BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", text)


def plain(text: str) -> str:
    """For where Qt reads rich text, as in tooltips and axis titles."""
    return f"<qt>{html.escape(unbroken(text))}</qt>"


def no_mnemonic(text: str) -> str:
    return text.replace("&", "&&")


def filter_text(band: Filter) -> str:
    parts = []
    if band.highpass_hz and band.lowpass_hz:
        parts.append(f"{band.highpass_hz:g}–{band.lowpass_hz:g} Hz")
    elif band.highpass_hz or band.lowpass_hz:
        side = "above" if band.highpass_hz else "below"
        parts.append(f"{side} {band.highpass_hz or band.lowpass_hz:g} Hz")
    parts += [f"notch {band.notch_hz:g} Hz"] * bool(band.notch_hz) + ["inverted"] * band.invert
    return ", ".join(parts) or "raw"


def distance_text(seconds: float) -> str:
    """To a tenth of a ms; from 10 s on in seconds."""
    return signed(1e3 * seconds, 1, "ms") if abs(seconds) < 10 else signed(seconds, 4, "s")
