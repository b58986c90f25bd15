"""The records that make up a project. `storage/schema.py` says how they are saved."""

import itertools
import time
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, TypeVar

import numpy as np

from samebeat.app.model.kinds import KINDS, ChannelKind, Kind, kind_named
from samebeat.app.model.labels import BEAT_FIDUCIALS, Labels
from samebeat.dsp.classes.names import Letters, to_letters
from samebeat.dsp.filters import Filter
from samebeat.dsp.spans import Spans, no_spans
from samebeat.dsp.sync.match import Guidance, Match

BEACON = "0-beacon"
"""The id of the device that stands for a beacon's own time. It sorts first."""

S = TypeVar("S")
_serial = itertools.count(time.time_ns() // 1000)


def new_id() -> str:
    """Unique in a project, and sorting in the order of creation."""
    return f"{next(_serial):014x}"


@dataclass(frozen=True)
class ImportOptions:
    """None leaves a matter to the file. `formats.IMPORT_OPTIONS` describes each field."""

    rate_hz: float | None = None
    time_column: str | None = None
    time_unit: str | None = None
    day_first: bool | None = None
    content: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    zone: str | None = None
    reader_version: int | None = None
    """Set in a project of an earlier release, whose files must give the channels they gave then."""


@dataclass(frozen=True)
class Source:
    """Files that are read together. Paths are absolute in memory and relative on disk."""

    id: str
    paths: tuple[str, ...]
    """What the user opened."""
    files: tuple[str, ...]
    """What that made the reader open."""
    digests: tuple[str, ...]
    options: ImportOptions = field(default_factory=ImportOptions)
    simulated: bool = False


@dataclass(frozen=True)
class Search:
    """How a device is to be aligned."""

    method: str = "auto"
    guidance: Guidance = field(default_factory=Guidance)
    pins_pair_beats: bool = False
    """The pins join a beat to its partner, whatever the pulse delay, and not moment to moment."""
    settings: dict[str, dict[str, int | float | str | None]] = field(default_factory=dict)
    """Each method's own, under its key. What is absent has its default."""
    tolerance_s: float = 0.0
    """A rough match counts if its bounds are no wider than this."""

    def settings_as(self, key: str, kind: type[S]) -> S:
        return kind(**self.settings.get(key, {}))

    def with_settings(self, key: str, settings: Any) -> "Search":
        return replace(self, settings=self.settings | {key: asdict(settings)})


@dataclass(frozen=True)
class SignOff:
    """A person's word on a device's alignment."""

    accepted: bool
    name: str
    note: str
    when: str
    """In ISO 8601, with the zone."""
    alignment: str
    """A digest of the alignment that was checked. The word lapses when that changes."""


@dataclass(frozen=True)
class JoinedFile:
    """A further recording that the user says is on a device's clock."""

    source: str
    index: int
    offset_s: float
    """The device's time at the recording's time zero."""
    names: tuple[str, ...]
    """For each of its channels. One whose name the device has already continues that channel."""


@dataclass(frozen=True)
class Device:
    id: str
    source: str
    index: int
    """Which of the source's recordings it is."""
    name: str
    colour: int
    beat_track: str = ""
    """The track whose beats stand for the device."""
    search: Search = field(default_factory=Search)
    site: str = ""
    pulse_delay_s: float = 0.0
    """How long after the R peak its beats come, as far as the user has said."""
    shift_s: float = 0.0
    """Moved by hand, on top of its alignment."""
    by_hand: tuple[str, ...] = ()
    """What a person did to its alignment, in words."""
    shared_track: str = ""
    """The track that holds the shared signal, the beacon or the movement, if the user chose one."""
    delay_s: float = 0.0
    """How late all its signals are, by its filters or its radio, as far as the user has said."""
    rate_lag_s: float | None = None
    """How far its heart rate lags behind the heart, if the user has said."""
    sign_off: SignOff | None = None
    shift_ppm: float = 0.0
    """Drift added by hand, about its time zero."""
    joined: tuple[JoinedFile, ...] = ()
    placed_by_hand: bool = False
    """It has no match and a person gave it a place, even if that is where its file puts it."""

    @property
    def is_moved(self) -> bool:
        return bool(self.shift_s or self.shift_ppm or self.placed_by_hand)

    def unmoved(self) -> "Device":
        return replace(self, shift_s=0.0, shift_ppm=0.0, placed_by_hand=False)

    @property
    def sources(self) -> list[str]:
        return list(dict.fromkeys([self.source, *(file.source for file in self.joined)]))


@dataclass(frozen=True)
class Track:
    """A channel as the user has set it up, or a file's bare list of beats."""

    id: str
    device: str
    channel: int | None
    name: str
    kind: Kind
    visible: bool = True
    filter: Filter = field(default_factory=Filter)
    polarity: int = 0
    """1 if beats point up, -1 if down, 0 to let the detector tell."""
    found_polarity: int = 1
    poor_s: Spans = field(default_factory=no_spans)
    """Where the detector found the signal poor."""
    edited_set: str = ""
    beat_set: str = ""
    hidden_set: str = ""
    """The beats that blind mode has put away. They still stand for the device."""
    title: str = ""
    """What the user calls it, if not by the file's name for it."""
    colour: int | None = None
    """By default its device's."""
    position: float | None = None
    """Where its lane was moved to among the others."""
    height: float = 1.0
    """Of its lane, against a usual one's."""
    lane: str = ""
    """The track over which it is laid, if it has no lane of its own."""

    def __post_init__(self) -> None:
        kind_named(self.kind)

    @property
    def traits(self) -> ChannelKind:
        return KINDS[self.kind]

    @property
    def sign(self) -> int:
        return self.polarity or self.found_polarity


@dataclass(frozen=True)
class LabelSet:
    """One rater's or one detector's labels of one kind."""

    id: str
    track: str
    name: str
    fiducial: str
    labels: Labels = field(default_factory=Labels)
    blind: bool = False
    """Made without sight of any automatic label."""
    detector: str = ""
    """What fills it when detecting; empty for Samebeat's own."""
    found_with: str = ""
    """A digest of the settings with which the receiver found these landmarks, if it did."""

    @property
    def letters(self) -> Letters:
        """Each label's class; empty where nobody has given one, or the labels are no beats."""
        has_class = (self.labels.class_origin > 0) & (self.fiducial in BEAT_FIDUCIALS)
        return np.where(has_class | self.labels.ectopic, to_letters(self.labels.classes), "")


MarkKind = Literal["unusable", "reviewed", "note", "event", "context", "irregular", "regular"]


@dataclass(frozen=True)
class Mark:
    """A moment or a stretch, in device time."""

    id: str
    owner: str
    """A device for events and context, a track for notes and what is unusable, else a label set.

    "irregular" is a rhythm that is unfit for HRV, and "regular" a person's word against that.
    """
    kind: MarkKind
    start_s: float
    end_s: float
    text: str = ""


@dataclass(frozen=True)
class Aligned:
    """The last attempt to align a device. Its id is the device's."""

    id: str
    against: str
    """The device whose clock the match leads to: the reference, or one between."""
    match: Match
    inputs: str
    """A digest of what went in, to tell when the result is out of date."""


@dataclass(frozen=True)
class Loop:
    """How far two devices' direct alignment is from the way round through the reference."""

    first: str
    second: str
    median_ms: float
    worst_ms: float


@dataclass(frozen=True)
class Settings:
    id: str = "settings"
    reference: str = ""
    blind: bool = False
    loops: tuple[Loop, ...] = ()
    context: tuple[tuple[int, str], ...] = ()
    """Payloads of landmarks, and the names that the user gave them."""


Record = Source | Device | Track | LabelSet | Mark | Aligned | Settings

TABLES: dict[str, type[Record]] = {
    "sources": Source,
    "devices": Device,
    "tracks": Track,
    "label_sets": LabelSet,
    "marks": Mark,
    "alignments": Aligned,
    "settings": Settings,
}
_TABLE_OF = {kind: name for name, kind in TABLES.items()}


def table_of(record: Record) -> str:
    return _TABLE_OF[type(record)]
