"""Aligning, and steering the alignment by hand."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QEasingCurve, QVariantAnimation
from PySide6.QtWidgets import QCheckBox, QWidget

from samebeat.app.alignment import aligning, placement, steering, viewpoint
from samebeat.app.alignment.verdict import verdict
from samebeat.app.core.errors import NotPossible
from samebeat.app.core.wording import signed
from samebeat.app.drivers.document import PreparedEdit
from samebeat.app.model.changes import Edit
from samebeat.app.model.project import Project
from samebeat.app.model.records import Device, new_id
from samebeat.widgets import forms
from samebeat.widgets.actions import Actions
from samebeat.widgets.control.classes import propose_classes
from samebeat.widgets.control.editing import Editor
from samebeat.widgets.dialogs import messages

_ANIMATION_MS = 650  # long enough to follow with the eye
_MOST_DRIFT_PPM = 500_000  # beyond even a wrong rate's; at a million, time would stand still
_OFFERED_REACH_S = 30  # around the present offset: a start for the user to change


class Aligner:
    def __init__(self, parent: QWidget, editor: Editor, actions: Actions) -> None:
        self._parent, self._editor, self._session = parent, editor, editor.session
        self._distances_s: dict[str, float] = {}
        self._animation = QVariantAnimation(parent, startValue=1.0, endValue=0.0)
        self._animation.setDuration(_ANIMATION_MS)
        self._animation.setEasingCurve(QEasingCurve.Type.OutCubic)
        self._animation.valueChanged.connect(self._displace)
        actions.bind(
            align=self.align,
            before=self.toggle_before,
            pin=self.pin,
            beat_earlier=lambda: self.shift_by_beats(-1),
            beat_later=lambda: self.shift_by_beats(1),
            sample_earlier=lambda: self.shift_by_samples(-1),
            sample_later=lambda: self.shift_by_samples(1),
            type_clock=self.type_clock,
            limit=self.limit,
            reset=lambda: self.steer(steering.reset(self.device)),
        )

    @property
    def device(self) -> Device:
        """The one under inspection."""
        if device := self._session.project.devices.get(self._session.view.device):
            return device
        raise NotPossible("Aligning takes at least two devices. Open another recording.")

    def align(self, devices: list[str] | None = None, gesture: str = "") -> None:
        session, _ = self._session, self.device
        if session.jobs.is_working:  # that may yet bring the devices or their beats
            again = partial(self.align, devices, gesture)
            session.jobs.afterwards("Aligning", lambda: session.attempt(again))
            return
        project = session.project.copy()
        if devices is not None:  # a list of events may have waited for one of them
            lists = filter(project.holds_only_events, project.devices)
            devices = [*devices, *(key for key in lists if not placement.is_placed(project, key))]

        def adopt(now: Project, outcome: aligning.AlignmentRun) -> Edit:
            adopted = aligning.adopt(now, outcome, gesture)
            shown = viewpoint.show_compared_tracks(now, outcome.alignments)
            return replace(adopted, changes=(*adopted.changes, *shown))

        def done(outcome: aligning.AlignmentRun, prepared: PreparedEdit) -> None:
            moved_on = outcome.reference != session.project.settings.reference
            if moved_on or not project.devices.keys() <= session.project.devices.keys():
                session.said.emit("The devices changed meanwhile. Align again.")
                return

            def take_in() -> None:
                session.do_prepared(prepared)
                session.show(mode="align", aligned=True)
                propose_classes(session, [], gesture)

            self._animated(take_in)
            refused = [a.id for a in outcome.alignments if a.match.clock is None]
            refused.sort(key=project.holds_only_events)  # those wait for the others
            if refused and refused[0] in session.project.devices:
                session.show(device=refused[0])
            if devices is None or not placement.is_matched(project, session.view.device):
                self._show_match(project)
            others = session.project.devices.keys() - {outcome.reference}
            others = {key for key in others if not session.project.holds_only_events(key)}
            matched = sum(verdict(session.project, key).trusted_percent > 0 for key in others)
            session.said.emit(f"{matched} of {len(others)} matched the reference.")

        session.start_edit("Aligning", partial(aligning.align, project, devices), adopt, done)

    def steer(self, edit: Edit, everyone: bool = False) -> None:
        """Make the edit and align again, as one step to undo."""
        gesture = new_id()
        self._session.do(replace(edit, gesture=gesture))
        self.align(list(self._session.project.devices) if everyone else [self.device.id], gesture)

    def inspect(self, device: str) -> None:
        """And go to its match, if the view shows a time at which it has none."""
        self._session.show(device=device)
        if self._session.view.aligned and placement.is_matched(self._session.project, device):
            self._show_match(self._session.project)

    def toggle_before(self) -> None:
        self._animated(lambda: self._session.show(aligned=not self._session.view.aligned))

    def pin(self) -> None:
        session, track = self._session, self._editor.track
        label_s, reference = self._editor.label_at_pointer(), session.project.settings.reference
        here = track.device, self._editor.own_s if label_s is None else label_s
        first = session.pointer.pinned
        if first is None or (first[0] == reference) == (track.device == reference):
            session.point(pinned=here)
            other = "the device to be aligned" if track.device == reference else "the reference"
            session.said.emit(f"Now point at the same moment on {other}, and press P again.")
            return
        own, theirs = (here, first) if first[0] == reference else (first, here)
        (device, device_s), reference_s = own, theirs[1]
        session.point(pinned=None)
        session.show(device=device)
        project = session.project
        of_beats = all(at_s in project.device_beats(key).times_s for key, at_s in (here, first))
        self.steer(steering.pin(project, device, device_s, reference_s, of_beats))

    def shift_by_beats(self, beats: int) -> None:
        session, device = self._session, self.device.id
        near_s = session.own_s(device, session.here_s)
        self.steer(steering.shift_by_beats(session.project, device, beats, near_s))

    def shift_by_samples(self, samples: int) -> None:
        """Those of its chosen channel, or else of its first on show. A list moves by 1 ms."""
        session, device = self._session, self.device
        own = [track.id for track in session.visible_tracks() if track.device == device.id]
        key = session.view.track if session.view.track in own else next(iter(own), "")
        channel = session.project.channel(key) if key else None
        session.show(aligned=True)
        session.do(steering.nudge(device, samples, channel.rate if channel else 1e3))
        shift_s = session.project.devices[device.id].shift_s
        session.said.emit(
            f"{device.name} lies {signed(1e3 * shift_s, 2, 'ms')} from its alignment."
        )

    def type_clock(self) -> None:
        session, device = self._session, self.device
        clock = placement.clock_after(session.project, device.id)
        offset = forms.Number(lambda _: None, "s", (-1e10, 1e10), 4)
        drift = forms.Number(lambda _: None, "ppm", (-_MOST_DRIFT_PPM, _MOST_DRIFT_PPM), 2)
        offset.setSingleStep(0.001)
        offset.display(clock.offset_s)
        drift.display(clock.drift_ppm)
        shown = offset.value(), drift.value()
        text = (
            f"The reference's time = the time of {device.name} × (1 + drift) + offset. No evidence "
            "vouches for a typed place, so nothing is trusted until you align again."
        )
        rows = [("Offset", offset), ("Drift", drift)]
        if not messages.ask_form(self._parent, "Offset and drift", text, rows):
            return
        typed, exact = (offset.value(), drift.value()), (clock.offset_s, clock.drift_ppm)
        if typed != shown or not placement.is_placed(session.project, device.id):
            # A field that was left alone keeps the digits that it does not show.
            wanted = (e if t == s else t for t, s, e in zip(typed, shown, exact, strict=True))
            edit = steering.place(session.project, device.id, *wanted)
            self._animated(lambda: session.do(edit))
            session.show(aligned=True)

    def limit(self) -> None:
        device = self.device
        offset_s = round(placement.clock_after(self._session.project, device.id).offset_s)
        around_s = offset_s - _OFFERED_REACH_S, offset_s + _OFFERED_REACH_S
        limits_s = device.search.guidance.offset_limits_s or around_s
        low, high = (forms.Number(lambda _: None, "s", (-1e10, 1e10)) for _ in range(2))
        low.display(limits_s[0])
        high.display(limits_s[1])
        lifted = QCheckBox("Search everywhere")
        text = f"The offset is the reference's time minus the time of {device.name}."
        rows = [("Lowest offset", low), ("Highest offset", high), ("", lifted)]
        if messages.ask_form(self._parent, "Limit the search", text, rows):
            low_s, high_s = sorted((low.value(), high.value()))
            if not lifted.isChecked() and low_s == high_s:
                raise NotPossible("The lowest offset must lie below the highest.")
            chosen_s = None if lifted.isChecked() else (low_s, high_s)
            self.steer(steering.limit(self.device, chosen_s))

    def _show_match(self, before: Project) -> None:
        """Go to where the match can be seen, unless the user is refining one that is in sight."""
        session, device = self._session, self._session.view.device
        if device not in before.devices:
            return
        project, middle_s = session.project, sum(session.range_s) / 2
        first_s, last_s = viewpoint.shared_span_s(project, device)
        if placement.is_matched(before, device) and first_s <= middle_s <= last_s:
            return
        width_s = viewpoint.best_width_s(project, device, session.width_s)
        view_s = viewpoint.best_view_s(project, device, middle_s, width_s)
        if width_s != session.width_s:
            session.set_range(view_s - width_s / 2, width_s)
        elif view_s != middle_s:
            session.go_to(view_s)

    def _animated(self, change: Callable[[], None]) -> None:
        """Devices glide from where they were drawn to where the change puts them."""
        session, middle_s = self._session, sum(self._session.range_s) / 2
        own_s = {device: session.own_s(device, middle_s) for device in session.project.devices}
        self._animation.stop()
        session.displaced_s.clear()
        change()
        self._distances_s = {
            key: middle_s - session.drawn_s(key, at_s) for key, at_s in own_s.items()
        }
        self._displace(1.0)
        self._animation.start()

    def _displace(self, share: float) -> None:
        moving = {key: share * by_s for key, by_s in self._distances_s.items() if share * by_s}
        self._session.displaced_s = moving
        self._session.moved.emit()
