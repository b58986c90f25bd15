"""What aligning gives a script."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from samebeat.app.alignment import bounds, placement, signing
from samebeat.app.alignment.verdict import candidate_offsets_s, loop_sentences, verdict
from samebeat.app.analyses import agreement, hrv
from samebeat.app.drivers import workflow
from samebeat.app.drivers.api.columns import Columns, as_columns
from samebeat.app.drivers.api.signals import PathLike
from samebeat.app.export import writing
from samebeat.app.model import lookup
from samebeat.app.model.project import Project
from samebeat.app.report import write as write_report
from samebeat.dsp.arrays import Bools, Floats


class Alignment:
    """One device's map onto the reference's clock, or why there is none.

    Only `align`, `align_all` and `open_project` make one. It is true if the device matched.

    Attributes
    ----------
    name : str
        The device's.
    matched : bool
        Whether it has a place on the reference's clock.
    state : {"reference", "matched", "refused", "by hand", "unaligned"}
        It is "by hand" if no evidence bears its place out, and "unaligned" only in a project that
        was saved before aligning.
    trusted_percent : float
        Of the time in which both it and the reference recorded.
    reason : str
        Why there is no match; empty if there is one.
    method : str
        The method that gave this result.
    verdict : str
        The result in a sentence.
    notes : tuple of str
        What must be known beside it, such as that the offset includes the pulse arrival time.
    offset_s, drift_ppm : float or None
        On average, reference time = device time × (1 + drift) + offset. None with no match.
        A clock may wander or jump, so convert times with `to_reference`.
    candidates_s : tuple of float
        With no match: the offsets that might fit, best first. `offset_limits_s` picks one.
    rough : bool
        It counts only by the tolerance: it does not name the very beat or movement.
    needed_tolerance_s : float or None
        With no match: the `tolerance_s` under which a rough one would count.
    jumps_s : tuple of (float, float)
        The device's time of each jump of its clock, and the jump's size, in seconds.
    out_of_date : bool
        In a saved project: beats or settings were changed after it was aligned.
    sign_off : {"unchecked", "accepted", "rejected", "lapsed"}
        In a saved project: a person's word on it. It lapses when the alignment changes.
    pulse_arrival_s : float or None
        From the R peak to the pulse's peak, if evidence without delay let it be measured.

    Examples
    --------
    >>> beats_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.0, 120))  # simulated
    >>> alignment = samebeat.align(beats_s, beats_s - 5)
    >>> bool(alignment), alignment.state, round(alignment.offset_s, 3)
    (True, 'matched', 5.0)
    """

    def __init__(self, project: Project, device: str) -> None:
        result = verdict(project, device)
        self.name = project.devices[device].name
        self.matched = placement.is_placed(project, device)
        self.state, self.trusted_percent = result.state, result.trusted_percent
        self.reason, self.method = result.reason, result.method
        self.verdict, self.notes = result.sentence, result.notes
        self.offset_s, self.drift_ppm = result.offset_s, result.drift_ppm
        self.candidates_s = candidate_offsets_s(project, device)
        self.rough, self.needed_tolerance_s = result.rough, result.needed_tolerance_s
        self.jumps_s, self.pulse_arrival_s = result.jumps_s, result.pulse_arrival_s
        self.out_of_date = result.out_of_date
        self.sign_off = signing.standing(project, device).state
        self._bounds = bounds.of_device(project, device)
        self._clock = self._bounds.clock

    def to_reference(self, times: ArrayLike) -> Floats:
        """Convert the device's times to the reference's.

        Parameters
        ----------
        times : array_like
            In the device's seconds.

        Returns
        -------
        ndarray of float
            In the reference's seconds, whether they are trusted or not.

        Raises
        ------
        ValueError
            If there is no match.

        Examples
        --------
        >>> beats_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.0, 120))  # simulated
        >>> alignment = samebeat.align(beats_s, beats_s - 5)
        >>> alignment.to_reference([10, 60]).round(3).tolist()
        [15.0, 65.0]
        """
        if not self.matched:
            raise ValueError(self.verdict)
        return self._clock.to_reference(times)

    def bounds(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """Tell when the device's times really were, true 95 times in 100.

        Beside the band, they allow for every delay that was not stated or measured, for a
        neighbouring beat or stride that fits as well, and for the distance from the evidence. So
        they are often lopsided, and need not hold what `to_reference` gives.

        Parameters
        ----------
        times : array_like
            In the device's seconds.

        Returns
        -------
        earliest, latest : ndarray of float
            In the reference's seconds. Infinite if no evidence vouches for the clock anywhere.

        Raises
        ------
        ValueError
            If there is no match.

        Examples
        --------
        >>> beats_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.0, 120))  # simulated
        >>> earliest, latest = samebeat.align(beats_s, beats_s - 5).bounds([60])
        >>> bool(64.9 < earliest[0] < 65 < latest[0] < 65.1)
        True
        """
        if not self.matched:
            raise ValueError(self.verdict)
        return self._bounds.at(times)

    def trusted(self, times: ArrayLike) -> Bools:
        """Tell where the evidence vouches for the clock.

        Parameters
        ----------
        times : array_like
            In the device's seconds.

        Returns
        -------
        ndarray of bool

        Examples
        --------
        >>> beats_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.0, 120))  # simulated
        >>> alignment = samebeat.align(beats_s, beats_s - 5)
        >>> alignment.trusted([60, 3600]).tolist()  # the beats end after about 100 s
        [True, False]
        """
        return self._clock.trusted(times)

    def uncertainty_ms(self, times: ArrayLike) -> Floats:
        """Give half the width of the clock's 95 % band.

        Parameters
        ----------
        times : array_like
            In the device's seconds.

        Returns
        -------
        ndarray of float
            In milliseconds; NaN where it is not known.

        Examples
        --------
        >>> beats_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.0, 120))  # simulated
        >>> alignment = samebeat.align(beats_s, beats_s - 5)
        >>> (alignment.uncertainty_ms([30, 60]) < 5).tolist()
        [True, True]
        """
        return 1e3 * self._clock.uncertainty_at(times)

    def __bool__(self) -> bool:
        return self.matched

    def __repr__(self) -> str:
        return f"<Alignment: {self.verdict}>"


class Study:
    """Several devices on one clock. Only `align_all` makes one.

    Attributes
    ----------
    alignments : tuple of Alignment
        In the order given, beginning with the reference.
    loops : tuple of str
        With three or more devices: how well their alignments agree, in sentences.

    Examples
    --------
    >>> beats_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.0, 120))  # simulated
    >>> study = samebeat.align_all([beats_s, beats_s - 5, beats_s + 8])
    >>> [alignment.state for alignment in study.alignments], len(study.loops)
    (['reference', 'matched', 'matched'], 1)
    """

    def __init__(self, project: Project) -> None:
        self._project = project
        reference = project.settings.reference
        self._ordered = sorted(project.ordered_devices(), key=lambda d: d.id != reference)
        self.alignments = tuple(Alignment(project, device.id) for device in self._ordered)
        self.loops = tuple(loop_sentences(project))

    @cached_property
    def _classed(self) -> Project:
        """Aligning needs no classes, so they wait until something is written."""
        workflow.classify(self._project)
        return self._project

    def export(
        self,
        path: PathLike,
        *,
        partial: bool = False,
        start_s: float | None = None,
        end_s: float | None = None,
        overlap: bool = False,
        channels: str | Sequence[str] = (),
        grid_hz: float | None = None,
        mask: str | Sequence[str] = (),
        dates: bool = True,
    ) -> None:
        """Write the devices on the reference's clock. docs/export.md specifies the files.

        Parameters
        ----------
        path : path
            Its suffix picks the kind: .h5, .csv, .parquet or .edf.
        partial : bool
            Leave out the devices with no match.
        start_s, end_s : float, optional
            Seconds on the reference's clock. The end is left out.
        overlap : bool
            Keep only the time that all chosen devices share.
        channels : str or sequence of str
            Each "device/channel", a device, or a channel of any device. By default all.
        grid_hz : float, optional
            The rate of the common grid. Without it HDF5 has no grid, and the other kinds take
            the rate of the fastest channel.
        mask : str or sequence of str
            "untrusted", "unusable" or both: the stretches to leave empty on the grid.
        dates : bool
            False is for sharing: no start or zone is written, and no date in a name or a note.

        Raises
        ------
        ValueError
            If a device has no match and `partial` is false, or an option is out of range.
        InputError
            If the file cannot be written as asked. What was at `path` then stays.

        Examples
        --------
        >>> beats_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.0, 120))  # simulated
        >>> study = samebeat.align_all([beats_s, beats_s - 5])
        >>> study.export("aligned.h5", overlap=True)
        >>> import h5py
        >>> with h5py.File("aligned.h5") as file:
        ...     list(file["devices"])
        ['reference', 'other']
        """
        kept, masks = ((n,) if isinstance(n, str) else tuple(n) for n in (channels, mask))
        options = writing.ExportOptions(start_s, end_s, kept, overlap, grid_hz, masks, dates)
        refused = [alignment.verdict for alignment in self.alignments if not alignment.matched]
        if refused and not partial:
            raise ValueError(" ".join(refused))
        writing.write(self._classed, Path(path), options)

    def hrv(self, *, window_s: float | None = None, stretches: bool = False) -> Columns:
        """Work out each device's heart rate variability. docs/hrv.md explains the columns.

        Parameters
        ----------
        window_s : float, optional
            Add a row for each window of this length, which is the same time on all devices.
        stretches : bool
            Add a row for each stretch that an event, a note or a beacon's context names.

        Returns
        -------
        Columns
            A row for each device and period.

        Raises
        ------
        TypeError
            If `stretches` is not a bool.
        ValueError
            If no device has heartbeats, or the window is shorter than 5 s.

        Examples
        --------
        >>> beats_s = np.cumsum(np.random.default_rng(0).uniform(0.8, 0.9, 120))  # simulated
        >>> table = samebeat.align_all([beats_s, beats_s - 5]).hrv()
        >>> table["device"].tolist(), table["mean_hr_bpm"].round().tolist()
        (['reference', 'other'], [70.0, 70.0])
        """
        if not isinstance(stretches, bool | np.bool_):
            raise TypeError(
                "stretches is True or False here; give your own as a Recording's events"
            )
        rows = hrv.analyse(self._classed, hrv.HrvScope(window_s, stretches))
        return as_columns(hrv.table(self._project, rows), self._project.source_files)

    def agreement(
        self, *, against: str | None = None, window_s: float | None = None
    ) -> tuple[Columns, Columns]:
        """Compare the aligned devices' beats, intervals and HRV. docs/hrv.md explains the columns.

        Parameters
        ----------
        against : str, optional
            The device that counts as right. By default the first with an ECG, or else the first.
        window_s : float, optional
            By default 300, or 60 if the devices share less than 50 minutes.

        Returns
        -------
        summary : Columns
            Bias and limits of agreement, in a row for each device and measure.
        windows : Columns
            Both devices' values, in a row for each device, window and figure.

        Raises
        ------
        ValueError
            If fewer than two aligned devices have heartbeats, or `against` is not one of them.

        Examples
        --------
        >>> beats_s = np.cumsum(np.random.default_rng(0).uniform(0.8, 0.9, 200))  # simulated
        >>> study = samebeat.align_all([beats_s, np.delete(beats_s, [50, 90]) - 5])
        >>> summary, windows = study.agreement()
        >>> str(summary["measure"][0]), round(float(summary["beats_found_percent"][0]))
        ('interval_ms', 99)
        """
        project = self._classed
        criterion = "" if against is None else lookup.device(project, against).id
        results = agreement.analyse(project, criterion, window_s)
        summary, windows = (
            as_columns(table(project, results), project.source_files)
            for table in (agreement.summary_table, agreement.window_table)
        )
        return summary, windows

    def report(self, path: PathLike) -> None:
        """Write the HTML report, which also covers devices with no match.

        Parameters
        ----------
        path : path
            It must end in .html.

        Raises
        ------
        InputError
            If the file cannot be written. What was at `path` then stays.

        Examples
        --------
        >>> beats_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.0, 120))  # simulated
        >>> study = samebeat.align_all([beats_s, beats_s - 5])
        >>> study.report("aligned.html")
        >>> from pathlib import Path
        >>> "other matches reference" in Path("aligned.html").read_text(encoding="utf-8")
        True
        """
        write_report(self._classed, Path(path))
