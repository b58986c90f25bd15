"""What all parts of the window share: the document, the view of it, and the pointer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from PySide6.QtCore import QObject, Signal

from samebeat.app.alignment import placement
from samebeat.app.alignment.time_of_day import time_of_day
from samebeat.app.alignment.time_scale import TimeScale
from samebeat.app.core.errors import NotPossible
from samebeat.app.drivers.document import Document, PreparedEdit
from samebeat.app.model import lanes
from samebeat.app.model.changes import Edit, Splice
from samebeat.app.model.project import Project
from samebeat.app.model.records import LabelSet, Mark, Track
from samebeat.app.model.view import View
from samebeat.dsp.arrays import Floats
from samebeat.dsp.clock import Clock
from samebeat.dsp.progress import Progress
from samebeat.widgets import theme
from samebeat.widgets.jobs import Jobs

T = TypeVar("T")
_NARROWEST_S = 0.002  # a few samples, even at some kilohertz
_CLOSE_UP_S = 20.0  # some twenty beats, each wide enough to judge


@dataclass(frozen=True, eq=False)
class ChosenBeats:
    """Beats anywhere in a label set that the keys act on: those of a shape, or of a lasso."""

    label_set: str
    times_s: Floats
    """Ascending, in the device's time."""
    pointer_s: float
    """Where the pointer was then. A label that is pointed at later takes the keys instead.

    NaN while they are only stepped through.
    """


@dataclass(frozen=True)
class Pointer:
    """Where the mouse or the keyboard last pointed. Times are as drawn, on the common clock."""

    track: str = ""
    time_s: float = 0.0
    anchor_s: float | None = None
    """The other end of a selection that is being made."""
    selection_s: tuple[float, float] | None = None
    pinned: tuple[str, float] | None = None
    """The first half of a pin: a device and its own time."""
    chosen: ChosenBeats | None = None
    cursors: tuple[tuple[str, float], ...] = ()
    """Up to two for measuring, each a track and its device's time, so that they move with it."""


# Every plot asks for these several times in a frame.
@lru_cache(maxsize=32)
def _own_span_s(clock: Clock, start_s: float, end_s: float) -> tuple[float, float]:
    first_s, last_s = clock.to_device((start_s, end_s)).tolist()
    return first_s, last_s


@lru_cache(maxsize=32)
def _drawn_s(clock: Clock, own_s: float) -> float:
    return float(clock.to_reference(own_s))


class Session(QObject):
    edited = Signal()
    """After every change of the project."""
    restructured = Signal()
    """Before `edited`, unless only labels or marks changed."""
    moved = Signal()
    """The time range, or where a device is drawn in it."""
    restyled = Signal()
    """Anything else of the view."""
    pointed = Signal()
    said = Signal(str)
    saved = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.jobs = Jobs(self)
        self.view, self.pointer = View(), Pointer()
        self.displaced_s: dict[str, float] = {}
        """Devices that are being dragged, or glide into place."""
        self.compared: tuple[str, ...] = ()
        """Tracks that share the first lane while an alignment is checked."""
        self.document = Document()
        self._attach()

    @property
    def project(self) -> Project:
        return self.document.project

    def adopt(self, document: Document, view: View) -> None:
        self.jobs.cancel_all()
        self.compared = ()
        self.document.close()
        self.document, self.view, self.displaced_s = document, view, {}
        self.pointer = Pointer(view.track, (view.start_s + view.end_s) / 2)
        self._attach()
        self.refresh()

    def refresh(self) -> None:
        self._keep_focus_valid()
        for signal in (self.restructured, self.edited, self.restyled, self.moved):
            signal.emit()

    def do(self, edit: Edit) -> None:
        if consequence := self.document.do(edit):
            self.said.emit(consequence)

    def start_edit(
        self,
        title: str,
        work: Callable[[Progress], T],
        adopt: Callable[[Project, T], Edit],
        done: Callable[[T, PreparedEdit], None] | None = None,
        key: object = None,
    ) -> None:
        """A job whose result becomes a large edit. A `done` must call `do_prepared` itself."""

        def prepare(progress: Progress) -> tuple[T, PreparedEdit]:
            result = work(progress)
            return result, PreparedEdit.of(lambda project: adopt(project, result), *self._snapshot)

        self._take_snapshot()
        finish = done or (lambda _, prepared: self.do_prepared(prepared))
        self.jobs.start(title, prepare, lambda both: finish(*both), key)

    def do_prepared(self, prepared: PreparedEdit) -> None:
        if consequence := self.document.do_prepared(prepared):
            self.said.emit(consequence)

    def attempt(self, command: Callable[[], object]) -> None:
        """Run what the user asked for, and say why if it makes no sense here."""
        try:
            command()
        except NotPossible as error:
            self.said.emit(str(error))

    def show(self, **changes: Any) -> None:
        if (view := replace(self.view, **changes)) != self.view:
            self.view = view
            self.restyled.emit()

    def focus(self, track: str) -> None:
        device = self.project.tracks[track].device
        inspected = self.view.device if device == self.project.settings.reference else device
        self.show(track=track, device=inspected)
        self.point(track=track)

    def point(self, **changes: Any) -> None:
        if (pointer := replace(self.pointer, **changes)) != self.pointer:
            if pointer.anchor_s is not None:
                start_s, end_s = sorted((pointer.anchor_s, pointer.time_s))
                pointer = replace(pointer, selection_s=(start_s, end_s))
            self.pointer = pointer
            self.pointed.emit()

    def choose_beats(self, label_set: str, times_s: Floats) -> None:
        chosen = ChosenBeats(label_set, times_s, self.pointer.time_s) if len(times_s) else None
        self.point(chosen=chosen, selection_s=None, anchor_s=None)

    @property
    def range_s(self) -> tuple[float, float]:
        return self.view.start_s, self.view.end_s

    @property
    def width_s(self) -> float:
        return self.view.end_s - self.view.start_s

    @property
    def here_s(self) -> float:
        """The pointer if it is in view, otherwise the middle."""
        (start_s, end_s), at_s = self.range_s, self.pointer.time_s
        return at_s if start_s <= at_s <= end_s else (start_s + end_s) / 2

    def set_range(self, start_s: float, width_s: float) -> None:
        """Kept so near the recordings that some of them stays in sight."""
        first_s, last_s = self.extent_s()
        width_s = float(np.clip(width_s, _NARROWEST_S, max(1.1 * (last_s - first_s), 1.0)))
        if self.view.page_s:
            start_s, width_s = start_s + (width_s - self.view.page_s) / 2, self.view.page_s
        start_s = float(np.clip(start_s, first_s - width_s / 2, last_s - width_s / 2))
        self.view = replace(self.view, start_s=start_s, end_s=start_s + width_s)
        self.moved.emit()

    def zoom(self, factor: float, about_s: float) -> None:
        if self.view.page_s:
            self.said.emit("The page length is fixed. View > Page length > Free lets you zoom.")
        elif self.width_s * factor >= _NARROWEST_S:
            self.set_range(about_s + (self.view.start_s - about_s) * factor, self.width_s * factor)

    def go_to(self, time_s: float, close_up: bool = False) -> None:
        """Bring a moment to the middle, and point at it. A `close_up` shows single beats."""
        width_s = min(self.width_s, _CLOSE_UP_S) if close_up else self.width_s
        self.set_range(time_s - width_s / 2, width_s)
        self.point(time_s=time_s)

    def extent_s(self) -> tuple[float, float]:
        devices = self.project.devices
        ends_s = [self.drawn_s(key, end_s) for key in devices for end_s in self.project.span_s(key)]
        return (min(ends_s), max(ends_s)) if ends_s else (0.0, 10.0)

    def clock(self, device: str) -> Clock:
        """From the device's time to where it is drawn."""
        place = placement.clock_after if self.view.aligned else placement.clock_before
        clock = place(self.project, device)
        return clock.shifted(self.displaced_s[device]) if device in self.displaced_s else clock

    def own_s(self, device: str, drawn_s: float) -> float:
        return float(self.clock(device).to_device(drawn_s))

    def own_span_s(self, device: str, span_s: tuple[float, float]) -> tuple[float, float]:
        return _own_span_s(self.clock(device), *span_s)

    def drawn_s(self, device: str, own_s: float) -> float:
        return _drawn_s(self.clock(device), float(own_s))

    @property
    def time_scale(self) -> TimeScale:
        return TimeScale(time_of_day(self.project) if self.view.time_of_day else None)

    def cursors_s(self) -> list[float]:
        """As drawn."""
        tracks = self.project.tracks
        return [self.drawn_s(tracks[key].device, own_s) for key, own_s in self.pointer.cursors]

    def colour(self, track: str) -> str:
        record = self.project.tracks[track]
        own = self.project.devices[record.device].colour if record.colour is None else record.colour
        return theme.current().of_device(own)

    def lanes(self) -> list[list[Track]]:
        rows = lanes.lanes(self.project)
        if not (first := [t for lane in rows for t in lane if t.id in self.compared]):
            return rows
        rest = ([track for track in lane if track.id not in self.compared] for lane in rows)
        return [first, *filter(None, rest)]

    def visible_tracks(self) -> list[Track]:
        return [track for lane in self.lanes() for track in lane]

    def beat_track(self, device: str) -> str:
        """Whose beats are shown for it: the chosen channel's, else those that stand for it."""
        track = self.track
        is_own = track and track.device == device and track.beat_set
        return self.view.track if is_own else self.project.devices[device].beat_track

    @property
    def track(self) -> Track | None:
        """The one that the panels show."""
        return self.project.tracks.get(self.view.track)

    def edited_set(self, track: Track | None) -> LabelSet | None:
        return self.project.label_sets.get(track.edited_set) if track else None

    def _take_snapshot(self) -> None:
        """For the workers: the project may be edited for as long as they work."""
        self._snapshot = self.project.copy(), self.document.revision

    def _attach(self) -> None:
        self._take_snapshot()
        self.document.view = lambda: self.view
        self.document.history.listeners.append(self._changed)

    def _changed(self, edit: Edit) -> None:
        if self.jobs.busy:
            self._take_snapshot()
        if not edit.routine:  # what was said was about the state before
            self.said.emit("")
        if not all(isinstance(c, Splice) or isinstance(c.record, Mark) for c in edit.changes):
            self._keep_focus_valid()
            self.restructured.emit()
        self.edited.emit()

    def _keep_focus_valid(self) -> None:
        project, view = self.project, self.view
        tracks = [track.id for track in self.visible_tracks()]
        others = [d.id for d in project.ordered_devices() if d.id != project.settings.reference]
        others.sort(key=project.holds_only_events)
        track = view.track if view.track in tracks else next(iter(tracks), "")
        device = view.device if view.device in others else next(iter(others), "")
        self.view = replace(view, track=track, device=device)
        if self.pointer.track not in tracks:
            self.pointer = replace(self.pointer, track=track)
        if self.pointer.pinned and self.pointer.pinned[0] not in project.devices:
            self.pointer = replace(self.pointer, pinned=None)
        if any(key not in project.tracks for key, _ in self.pointer.cursors):
            self.pointer = replace(self.pointer, cursors=())
        in_use = {key for t in project.tracks.values() for key in (t.edited_set, t.beat_set)}
        if self.pointer.chosen and self.pointer.chosen.label_set not in in_use:
            self.pointer = replace(self.pointer, chosen=None)
