"""Alignment by a channel that was wired to both devices."""

from samebeat.app.alignment.methods.method import DevicePair, Method
from samebeat.app.model import kinds, signals
from samebeat.app.model.project import Project
from samebeat.app.model.records import Track
from samebeat.dsp.lazy import varies
from samebeat.dsp.progress import Progress
from samebeat.dsp.sync.match import Match, Refusal
from samebeat.dsp.sync.noise import NoiseSettings, match_noise

_NO_WIRES = (kinds.ACCELERATION, kinds.HEART_RATE)  # two devices each measure these for themselves
_NOT_ONE_SIGNAL = Refusal(
    "an ECG and a PPG are not one signal: the pulse comes later",
    "Align by heartbeats, or choose the channels that were wired together.",
)


class NoiseMethod(Method):
    name = settings_key = "noise"
    label = "Shared noise or trigger"
    basis = "a shared signal"
    description = (
        "by cross-correlating segments of a signal that both devices recorded, after Vaz et al. "
        "(2015)"
    )
    views = "signal"
    needs = "signal"
    advice = "Choose another method."
    settings_type = NoiseSettings
    rank = 0
    ignores_beats = True
    waveform_title = "Signal"
    close_up_s = 0.25

    def can_use(self, project: Project, device: str) -> bool:
        return bool(signals.recorded(project, device))

    def suits(self, pair: DevicePair) -> bool:
        """Any two channels could be correlated, so something must say that they should be."""
        project = pair.project
        known = [track for key in pair.keys if (track := declared(project, key))]
        theirs, own = shared(project, *pair.keys), shared(project, *pair.keys[::-1])
        named = theirs is not None and own is not None and theirs.name == own.name
        return (len(known) == 2 or named) and any(t.traits not in _NO_WIRES for t in known)

    def run(self, pair: DevicePair, progress: Progress) -> Match:
        project, search = pair.project, pair.search
        theirs, own = shared(project, *pair.keys), shared(project, *pair.keys[::-1])
        if theirs is None or own is None:
            name = project.devices[pair.against if own else pair.device].name
            reason = f"nothing tells which channel of {name} holds the shared signal"
            return Match(
                self.name, None, Refusal(reason, "Choose the channel that was wired to both.")
            )
        is_chosen = all(declared(project, device) for device in pair.keys)
        if {theirs.kind, own.kind} == {kinds.ECG.name, kinds.PPG.name} and not is_chosen:
            return Match(self.name, None, _NOT_ONE_SIGNAL)
        reference, other = (signals.long_of_track(project, track) for track in (theirs, own))
        settings = self.settings_in(search)
        return match_noise(reference, other, pair.span_s, settings, search.guidance, progress)

    def channel_choices(self, project: Project, device: str) -> list[Track]:
        tracks = signals.recorded(project, device)
        return tracks if len(tracks) > 1 else []

    def default_choice(self, project: Project, device: str, other: str, by_auto: bool) -> str:
        if not by_auto or declared(project, device):
            return super().default_choice(project, device, other, by_auto)
        track = shared(project, device, other)
        return (
            f"As the other ({track.name})" if track and declared(project, other) else "Not chosen"
        )

    def tracks_used(self, project: Project, device: str, other: str) -> list[Track]:
        return [track] if (track := shared(project, device, other)) else []

    def channel_notes(self, project: Project, device: str, other: str) -> list[str]:
        notes, track = super().channel_notes(project, device, other), shared(project, device, other)
        is_guessed = not (declared(project, device) or declared(project, other))
        if track and is_guessed and self.channel_choices(project, device):
            name = project.devices[device].name
            notes.insert(0, f"In {name}, {track.name} was taken for the shared channel.")
        return notes


NOISE = NoiseMethod()


def _chosen(project: Project, device: str) -> Track | None:
    key = project.devices[device].shared_track
    return next((track for track in signals.recorded(project, device) if track.id == key), None)


def declared(project: Project, device: str) -> Track | None:
    """The shared channel as the user has chosen it, or else the first of the kind noise."""
    noises = (track for track in signals.recorded(project, device) if track.traits is kinds.NOISE)
    return _chosen(project, device) or next(noises, None)


def shared(project: Project, device: str, other: str) -> Track | None:
    """The declared channel, a sole one, or the first varying one that the other has by name."""
    own = signals.recorded(project, device)
    if found := declared(project, device) or (own[0] if len(own) == 1 else None):
        return found
    theirs = [t] if (t := declared(project, other)) else signals.recorded(project, other)
    varying = {track.name for track in theirs if _varies(project, track)}
    named = [track for track in own if track.name in varying and _varies(project, track)]
    return min(named, key=lambda track: track.name, default=None)


def _varies(project: Project, track: Track) -> bool:
    return varies(signals.channel_of(project, track).samples)
