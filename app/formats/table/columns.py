"""A table's columns, before any meaning is given to them."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from samebeat.app.formats.guessing import is_heart_rate, words
from samebeat.dsp.arrays import Floats, Ints, Samples

if TYPE_CHECKING:
    import polars


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    """Without its unit; empty if the table has no header."""
    unit: str
    cells: "Samples | polars.Series"
    number: int = 0
    """Its place in the file, from 1."""
    tick_s: float | None = None
    """The length of its unit, if that is a fraction such as s/256."""
    epoch: datetime | None = None
    """What its numbers count from, if the file stores it as dates and times."""

    @property
    def title(self) -> str:
        return repr(self.name) if self.name else f"column {self.number}"

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.cells, np.ndarray)

    @property
    def numbers(self) -> Samples:
        """In the narrowest type that holds them, with NaN for an empty cell."""
        if not isinstance(self.cells, np.ndarray):
            raise ValueError(f"the column {self.name!r} holds text, not numbers")
        return self.cells

    @property
    def series(self) -> "polars.Series":
        if isinstance(self.cells, np.ndarray):
            raise ValueError(f"the column {self.name!r} holds numbers, not text")
        return self.cells

    def first_numbers(self, rows: int) -> Floats:
        """Those in the first rows, without the empty cells."""
        values = self.numbers[:rows].astype(np.float64)
        return np.asarray(values[np.isfinite(values)])

    @property
    def is_heart_rate(self) -> bool:
        """Provided that the rows are slow."""
        return self.is_numeric and is_heart_rate(self.name, self.unit, self.numbers)

    def rows(self, index: Ints) -> "Column":
        return replace(self, cells=self.cells[index])

    @property
    def texts(self) -> list[str]:
        """Every cell as text, with '' for an empty one."""
        if isinstance(self.cells, np.ndarray):
            return ["" if x != x else str(x).removesuffix(".0") for x in self.cells.tolist()]
        return [text or "" for text in self.cells.to_list()]


@dataclass(frozen=True, eq=False)
class Table:
    columns: tuple[Column, ...]
    preamble: tuple[str, ...] = ()
    """The lines above the header."""
    empty_rows: int = 0
    """How many were skipped between the first row and the last."""
    warnings: tuple[str, ...] = ()
    empty_columns: tuple[str, ...] = ()
    """The names of those that were left out for having no cell."""

    def __len__(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names, in any letter case and punctuation."""
        matches = (c for name in names for c in self.columns if words(c.name) == words(name))
        return next(matches, None)


@dataclass(frozen=True, eq=False)
class Stamps:
    seconds: Floats
    """NaN where a row has no readable stamp."""
    start: datetime | None = None
    """The date and time of second zero."""
    shown_s: float = 0.0
    """What a clock without a date showed at second zero."""
    is_time_of_day: bool = False
    """Whether that clock counts hours, and may be one on the wall."""
    guessed: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """The rows whose stamps were placeholders, and were put in line with the others."""
