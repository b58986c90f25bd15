"""Any table of numbers: signals, times of beats, or intervals."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from samebeat.app.formats import receiver_log
from samebeat.app.formats.format import Format
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.columns import Table
from samebeat.app.formats.table.meaning import interpret
from samebeat.app.formats.table.parsing import ACROSS, load_table
from samebeat.app.formats.table.preamble import stated_rate_hz
from samebeat.app.model.recording import Recording
from samebeat.dsp.progress import Progress, part

_NUMBERS_IN_SECTION = re.compile(r"(?m)^(\[[^\W\d][\w -]*\])\s*\n(?=[-\d.,;:\t ]*\d[,;\t ]*$)")
_MOST_COLUMNS_PER_ROW = 20
"""A table so much wider than long has its samples in rows, not in columns."""


def recognises(source: SourceFile) -> bool:
    text = source.text_head.lstrip()
    return bool(text) and not text.startswith(("{", "<", "[{", "[[", "%PDF"))


def read(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    table = load_table(source, options, part(progress, 0, 0.9))
    if len(table.columns) > _MOST_COLUMNS_PER_ROW * max(len(table), 2) and not source.head_only:
        raise source.error(ACROSS)
    _check_sections(source)
    return [from_table(source, table, options)]


def _check_sections(source: SourceFile) -> None:
    """Many devices list their settings as numbers too, under headings such as [Zones]."""
    names = list(dict.fromkeys(_NUMBERS_IN_SECTION.findall(source.text_head)))
    if len(names) > 1 and not source.keeps_fault("Its sections are read as one table"):
        raise source.error(
            f"it is no table, but has numbers in several sections ({', '.join(names[:6])}); "
            "save the one that you need as a file of its own"
        )


def from_table(source: SourceFile, table: Table, options: ImportOptions) -> Recording:
    if log := receiver_log.from_table(source, table, options):
        return log
    start = _start_in_name(source.stem)
    recording = interpret(source, table, options, stated_rate_hz(source, table, options))
    return replace(recording, start=recording.start or start)


def _start_in_name(stem: str) -> datetime | None:
    """EliteHRV names its files by their start."""
    with suppress(ValueError):
        return datetime.strptime(stem, "%Y-%m-%d %H-%M-%S")
    return None


FORMAT = Format("Table", ("*.csv", "*.tsv", "*.txt", "*.xlsx"), recognises, read, by_lines=True)
