"""What the rest of the program asks of an alignment method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from samebeat.app.model import signals
from samebeat.app.model.changes import Edit, Put, edit
from samebeat.app.model.project import Project
from samebeat.app.model.records import Search, Track
from samebeat.dsp.progress import Progress
from samebeat.dsp.series import LongSeries
from samebeat.dsp.sync.correlogram import Task
from samebeat.dsp.sync.match import Guidance, Match

Views = Literal["beats", "packets", "signal", "movement", "correlogram", "clock"]
"""The sets of plots with which the inspector and the report explain a match."""

SIGNAL, RATE = "signal", "heart rate"
"""What a method may match of a device other than a fiducial point: see `Method.point`."""


@dataclass(frozen=True)
class DevicePair:
    """One device to be aligned against another."""

    project: Project
    against: str
    device: str
    search: Search
    excerpts_s: dict[str, tuple[float, float]] = field(default_factory=dict)
    """For a spot check, the only stretch of each device that need be read."""

    @property
    def keys(self) -> tuple[str, str]:
        return self.against, self.device

    @property
    def sides(self) -> tuple[tuple[str, str], tuple[str, str]]:
        """Each of `keys`, with the other one."""
        return (self.against, self.device), (self.device, self.against)

    @property
    def span_s(self) -> tuple[float, float]:
        return self.project.span_s(self.device)

    def guided_by(self, guidance: Guidance) -> "DevicePair":
        return replace(self, search=replace(self.search, guidance=guidance))


class Method(ABC):
    name: str
    """In scripts, flags and files."""
    label: str
    basis: str
    """What a match rests on, to follow "matches by"."""
    description: str
    """For a paper's methods section, to follow "was aligned"."""
    views: Views
    needs: str = ""
    """What a device must have, to follow "has no"."""
    advice: str = "Check the kinds of its channels, or choose another method."
    """For a device that lacks it."""
    settings_type: type | None = None
    """A frozen dataclass. Its fields are public: scripts, flags and project files name them."""
    settings_key: str = ""
    rank: int | None = None
    """`auto` tries the most exact first, from 0; never one that has no rank."""
    when_covered: Literal["run", "spot check", "skip"] = "run"
    """What `auto` does with it once others vouch for all the time, and with narrower bounds."""
    pairs_beats: bool = False
    """It makes beats coincide, so a pulse's delay is part of its offset."""
    needs_beats: bool = False
    """Beats are detected before it runs."""
    ignores_beats: bool = False
    """A match of its own stays up to date whatever becomes of the beats."""
    scores_against_chance: bool = False
    """A candidate's score is a log-likelihood ratio, so 0 is chance."""
    waveform_title: str = ""
    """What it compares, if it compares waveforms."""
    close_up_s: float = float("inf")
    """The longest stretch of that waveform whose shape can be made out."""

    @abstractmethod
    def can_use(self, project: Project, device: str) -> bool:
        """Whether the device holds what the method needs."""

    @abstractmethod
    def run(self, pair: DevicePair, progress: Progress) -> Match: ...

    def run_all(self, pair: DevicePair, progress: Progress) -> list[Match]:
        """For a method that has several ways, what each of them finds."""
        return [self.run(pair, progress)]

    def point(self, project: Project, device: str, other: str) -> str:
        """What it matches of this device: a fiducial, RATE, or a SIGNAL, which has no delay."""
        return SIGNAL

    def repeats(self, match: Match) -> bool:
        """Whether this evidence would fit as well a whole period on, so that other may move it."""
        return False

    def description_of(self, match: Match) -> str:
        """`description`, with what the settings of this match add."""
        return self.description

    def views_of(self, match: Match | None) -> Views:
        return self.views

    def task(self, pair: DevicePair, match: Match, progress: Progress) -> Task | None:
        """What it correlated for this match, if its views are those of a correlogram."""
        return None

    def suits(self, pair: DevicePair) -> bool:
        """Whether `auto` should try it."""
        return all(self.can_use(pair.project, device) for device in pair.keys)

    def settings_in(self, search: Search) -> Any:
        assert self.settings_type
        return search.settings_as(self.settings_key, self.settings_type)

    def settings_of(self, project: Project, device: str) -> Any:
        return self.settings_in(project.devices[device].search)

    def configure(self, project: Project, device: str, settings: Any, gesture: str) -> Edit:
        record = project.devices[device]
        search = record.search.with_settings(self.settings_key, settings)
        return edit("Change the method", Put(replace(record, search=search)), gesture=gesture)

    def channel_choices(self, project: Project, device: str) -> list[Track]:
        """Those among which the user may choose; none if there is no choice."""
        return []

    def default_choice(self, project: Project, device: str, other: str, by_auto: bool) -> str:
        """In words, which channel it takes if the user chooses none."""
        chosen = project.devices[device].shared_track
        used = [] if chosen else self.tracks_used(project, device, other)
        return f"Automatic ({used[0].name})" if used else "Automatic"

    def tracks_used(self, project: Project, device: str, other: str) -> list[Track]:
        """Where it looks in this device, unless that is its beats."""
        return []

    def channel_notes(self, project: Project, device: str, other: str) -> list[str]:
        """What the user must know of how those were chosen and read."""
        tracks = self.tracks_used(project, device, other) if self.waveform_title else []
        if not tracks or len(signals.sessions_s(signals.channel_of(project, tracks[0]))) < 2:
            return []
        name = project.devices[device].name
        return [f"{name} has very long gaps; only its longest stretch was compared."]

    def waveform(
        self, project: Project, device: str, other: str, span_s: tuple[float, float]
    ) -> LongSeries | None:
        """What it compares of this device, for drawing."""
        tracks = self.tracks_used(project, device, other)
        return signals.long_of_track(project, tracks[0], span_s) if tracks else None
