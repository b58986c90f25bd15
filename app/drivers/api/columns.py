"""The tables that scripts get."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from samebeat.app.analyses.table import ResultColumn, ResultTable
from samebeat.app.core.errors import InputError
from samebeat.app.drivers.api.signals import PathLike


class Columns(dict[str, np.ndarray]):
    """A table, as a dict of equally long arrays. pandas and polars take it as it is.

    Examples
    --------
    >>> table = samebeat.hrv(0.8 * np.arange(100)).table
    >>> table["period"].tolist(), table["mean_hr_bpm"].round().tolist()
    (['whole'], [75.0])
    """

    _sources: tuple[str, ...] = ()

    def save(self, path: PathLike) -> None:
        """Write it as CSV. What is not known leaves its cell empty.

        Parameters
        ----------
        path : path
            It must end in .csv.

        Raises
        ------
        InputError
            If the file cannot be written. What was at `path` then stays.

        Examples
        --------
        >>> samebeat.hrv(0.8 * np.arange(100)).table.save("hrv.csv")
        >>> from pathlib import Path
        >>> Path("hrv.csv").read_text().startswith("device,period,name,start_s,end_s")
        True
        """
        if Path(path).suffix.lower() != ".csv":
            raise InputError(Path(path), "the name of a table must end in .csv")
        columns = (ResultColumn(name, name, cells) for name, cells in self.items())
        ResultTable(*columns).save(Path(path), self._sources)


def as_columns(table: ResultTable, sources: Iterable[str]) -> Columns:
    """`sources` are the files that it must never be saved over."""
    result = Columns({c.name: np.array(c.cells, None if c.pattern else str) for c in table.columns})
    result._sources = tuple(sources)
    return result
