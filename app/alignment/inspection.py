"""What an inspector looks at: one device against the one that it was aligned to."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from samebeat.app.alignment import delays, methods, placement
from samebeat.app.alignment.methods.heartbeats import HEARTBEATS, HeartbeatMethod
from samebeat.app.alignment.methods.method import DevicePair, Views
from samebeat.app.alignment.reception import Receiver
from samebeat.app.core.scratch_files import scratch_on_disk
from samebeat.app.model.project import Project
from samebeat.app.model.records import Device
from samebeat.dsp.clock import Clock
from samebeat.dsp.intervals import BeatTrain
from samebeat.dsp.progress import Progress, part
from samebeat.dsp.sync.correlogram.views import RidgeMap, ridge_map
from samebeat.dsp.sync.match import Candidate, Curve, Match

T = TypeVar("T")
_WINDOW_S = 60.0  # as in the PulSync paper
_RIDGE_COLUMNS = 180  # about two pixels each


@dataclass(frozen=True, eq=False)
class Subject:
    """`project` is a copy, so background work may read it."""

    project: Project
    device: Device
    against: Device
    match: Match | None
    whole: Match | None = None
    """If `match` is one of several parts, and not the one that leads: what they came to."""
    _kept: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, project: Project, device: str) -> "Subject":
        aligned = project.alignments.get(device)
        against = project.devices[aligned.against if aligned else project.settings.reference]
        return cls(
            project.copy(), project.devices[device], against, aligned.match if aligned else None
        )

    @cached_property
    def parts(self) -> list["Subject"]:
        """A subject for each kind of evidence that was tried.

        The first is this one: that which fixes the constant, with the clock that all came to.
        """
        each = (
            Subject(self.project, self.device, self.against, match, self.match)
            for match in (self.match.parts if self.match else ())
        )
        return [self, *(other for other in each if other.name != self.name)]

    @property
    def name(self) -> str:
        """Of its kind of evidence."""
        words = self.method.basis.removeprefix("the ") + " (shakes)" * (self.views == "movement")
        return words[0].upper() + words[1:]

    @property
    def pair(self) -> DevicePair:
        return DevicePair(self.project, self.against.id, self.device.id, self.device.search)

    @property
    def is_readable(self) -> bool:
        """Whether both devices still hold what the method needs."""
        return all(self.method.can_use(self.project, key) for key in self.pair.keys)

    def once(self, key: str, work: Callable[[], T]) -> T:
        """As a cached property, for slow work that may be cancelled."""
        if key not in self._kept:
            with scratch_on_disk():
                self._kept[key] = work()
        return cast(T, self._kept[key])

    @property
    def method(self) -> methods.Method:
        return methods.chosen(self.match.method if self.match else self.device.search.method)

    @property
    def views(self) -> Views:
        return self.method.views_of(self.match)

    @property
    def _by_beats(self) -> HeartbeatMethod:
        return self.method if isinstance(self.method, HeartbeatMethod) else HEARTBEATS

    def window_s(self, at_s: float) -> tuple[float, float]:
        """The method's window that is closest to a device time, or a minute around it."""
        if self.match and len(self.match.windows.start_s):
            starts_s, ends_s = self.match.windows.start_s, self.match.windows.end_s
            closest = np.argmin(np.abs((starts_s + ends_s) / 2 - at_s))
            if starts_s[closest] - _WINDOW_S <= at_s <= ends_s[closest] + _WINDOW_S:
                return float(starts_s[closest]), float(ends_s[closest])
        return self.around_s(at_s, _WINDOW_S)

    def around_s(self, at_s: float, width_s: float) -> tuple[float, float]:
        """Within the recording. It moves in steps, so that a plot is not redrawn for each pixel."""
        (first_s, last_s), step_s = self.project.span_s(self.device.id), width_s / 12
        start_s = max(min(step_s * round(at_s / step_s) - width_s / 2, last_s - width_s), first_s)
        return start_s, min(start_s + width_s, last_s)

    def shared_around_s(self, at_s: float, width_s: float) -> tuple[float, float]:
        """The same, but where the other device recorded too, as `examined` has it."""
        first_s, last_s = self.examined.to_device(self.project.span_s(self.against.id)).tolist()
        half_s = min(width_s, last_s - first_s) / 2
        return self.around_s(max(min(at_s, last_s - half_s), first_s + half_s), width_s)

    def correlation(self, window_s: tuple[float, float], offsets_s: tuple[float, float]) -> Curve:
        """What the method goes by, for one window at each offset."""
        return self._by_beats.correlation(self.beats, self.device.search, window_s, offsets_s)

    def ridge_map(self, progress: Progress) -> RidgeMap | None:
        """The correlogram along `examined`. Slow at first; the far larger features are not kept."""

        def work() -> RidgeMap | None:
            if not self.match or not self.is_readable:
                return None
            task = self.method.task(self.pair, self.match, part(progress, 0, 0.8))
            rest = part(progress, 0.8, 1)
            return ridge_map(task, self.examined, _RIDGE_COLUMNS, rest) if task else None

        return self.once("ridge map", work)

    @cached_property
    def best_window(self) -> int | None:
        """The number of the window with the highest score; an accepted one if there is any."""
        if not self.match or not len(self.match.windows.start_s):
            return None
        return int(np.lexsort((-self.match.windows.score, ~self.match.windows.accepted))[0])

    @cached_property
    def before(self) -> Clock:
        """From the device's time to the other's, as the files have it."""
        own, other = (
            placement.clock_before(self.project, d.id) for d in (self.device, self.against)
        )
        return own.shifted(-other.offset_s)

    @cached_property
    def after(self) -> Clock:
        """The same as it stands now, but for the pulse delay: matched beats coincide."""
        return (self._found or self.before).shifted(self.device.shift_s, self.device.shift_ppm)

    @cached_property
    def _found(self) -> Clock | None:
        """Its own clock, or else that of the other evidence, in this method's terms."""
        if self.match and not self.match.clock and self.whole and self.whole.clock:
            theirs_s, own_s = (
                delays.delay_between_s(self.project, self.device.id, self.against.id, m.method)
                for m in (self.whole, self.match)
            )
            return self.whole.clock.shifted(theirs_s - own_s)
        return self.match.clock if self.match else None

    @property
    def examined(self) -> Clock:
        """Where the beats are compared: as it stands, or after a refusal at the best candidate."""
        return self.after if self.device.is_moved else self.likeliest

    @property
    def place(self) -> str:
        """What `examined` is, in words."""
        if self.device.is_moved:
            return "the place given by hand"
        if self._found:
            return "the clock" if self.match and self.match.clock else "the other evidence's clock"
        if self._best_candidate:
            return "the best candidate, which was refused"
        return "the files' own times"

    @cached_property
    def to_common(self) -> Clock:
        return placement.clock_after(self.project, self.device.id)

    @cached_property
    def beats(self) -> tuple[BeatTrain, BeatTrain]:
        """The other's and the device's, as the method saw them. Slow at first."""
        read = self._by_beats.beats
        return read(self.project, self.against.id), read(self.project, self.device.id)

    @cached_property
    def turned(self) -> "Subject":
        """The other device, for what can be shown of either alone."""
        return Subject(self.project, self.against, self.device, None)

    @cached_property
    def receiver(self) -> Receiver:
        return Receiver(self.project, self.device.id)

    @cached_property
    def peaks(self) -> dict[int, Curve]:
        """The correlation peaks that were kept, by the number of their window."""
        curves = self.match.curves if self.match else {}
        return {int(key[5:]): curve for key, curve in curves.items() if key.startswith("peak_")}

    def closest_segment(self, at_s: float) -> int | None:
        """Of those that have a peak; an accepted one unless the time lies in another."""
        if not self.match or not self.peaks:
            return None
        windows, numbers = self.match.windows, np.array(list(self.peaks))
        half_s = (windows.end_s[numbers] - windows.start_s[numbers]) / 2
        away_s = np.abs(windows.start_s[numbers] + half_s - at_s)
        passed_over = ~windows.accepted[numbers] & (
            self.method.views == "movement" or away_s > half_s
        )
        return int(numbers[np.lexsort((away_s, passed_over))[0]])

    @cached_property
    def likeliest(self) -> Clock:
        """As `after`, but with no match it follows the best candidate."""
        if self._found or not (best := self._best_candidate):
            return self.after
        span_s = self.project.span_s(self.device.id)
        offset_s = best.reference_s - best.device_s * (1 + 1e-6 * best.drift_ppm)
        return Clock.line(offset_s, best.drift_ppm, span_s, trusted=False)

    @property
    def unmoved(self) -> Clock:
        """Where the evidence points, whatever a hand has done since."""
        return self._found or self.likeliest

    @property
    def _best_candidate(self) -> Candidate | None:
        """A correlogram's highest peak serves even if it is too low to be offered."""
        if not self.match or self.match.candidates:
            return self.match.candidates[0] if self.match else None
        if self.views != "correlogram" or (best := self.best_window) is None:
            return None
        windows = self.match.windows
        at_s = float(windows.start_s[best] + windows.end_s[best]) / 2
        return Candidate(at_s, at_s + float(windows.offset_s[best]), 0.0, 0.0)
