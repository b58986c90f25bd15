"""The places at which a person should look before signing an alignment off."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from samebeat.app.alignment import placement, signing, viewpoint
from samebeat.app.alignment.methods import METHODS
from samebeat.app.alignment.verdict import untrusted_s
from samebeat.app.core.errors import NotPossible
from samebeat.app.core.wording import duration, signed
from samebeat.app.model.project import Project
from samebeat.dsp import spans

_VIEW_S = 4.0  # a few beats; 10 ms are then two pixels
_WEAKEST = 3
_SHORTEST_DOUBT_S = 2.0  # less holds hardly two beats


@dataclass(frozen=True)
class Stop:
    title: str
    advice: str
    middle_s: float
    """On the common clock."""
    width_s: float


def stops(project: Project, device: str) -> list[Stop]:
    """The start, the end, each jump, and the weakest stretches."""
    signing.require_place(project, device)
    first_s, last_s = viewpoint.shared_span_s(project, device)
    if first_s >= last_s:
        first_s, last_s = placement.common_span_s(project, device).tolist()
    if first_s >= last_s:
        raise NotPossible("Its recording could not be read, so there is nothing to look at.")
    aligned, clock = project.alignments.get(device), placement.clock_after(project, device)
    width_s = viewpoint.best_width_s(project, device, _VIEW_S)
    width_s = min(width_s, METHODS[aligned.match.method].close_up_s if aligned else width_s)
    found = []
    for title, near_s, advice in (
        ("The start", first_s + width_s / 2, "The two should keep in step."),
        ("The end", last_s - width_s / 2, "They should lie as at the start, or drift is left."),
    ):
        view_s = viewpoint.best_view_s(project, device, near_s, width_s)
        found.append(Stop(title, advice, view_s, width_s))
    for at_s, size_s in clock.jumps.tolist():
        title, advice = f"A jump of {signed(size_s, 2, 's')}", "Both sides of it should fit."
        found.append(Stop(title, advice, float(clock.to_reference(at_s)), 3 * width_s))
    shared_s = placement.shared_s(project, device, project.settings.reference)
    shared_s = shared_s if len(shared_s) else project.recorded_s(device)
    most, advice = len(found) + _WEAKEST, "Clear signal should lie as at the start."
    for title, at_s in _weak(project, device, shared_s):
        middle_s = float(clock.to_reference(at_s))
        if all(abs(middle_s - stop.middle_s) > stop.width_s for stop in found):
            found.append(Stop(title, advice, middle_s, 2 * width_s))
        if len(found) == most:
            break
    return found


def _weak(project: Project, device: str, shared_s: spans.Spans) -> Iterator[tuple[str, float]]:
    """In words and in device time, the weakest first."""
    clock, aligned = placement.clock_after(project, device), project.alignments.get(device)
    doubted_s = spans.intersection(untrusted_s(project, device), shared_s)
    for start_s, end_s in sorted(doubted_s.tolist(), key=lambda row: row[0] - row[1]):
        if end_s - start_s >= _SHORTEST_DOUBT_S:
            yield f"{duration(end_s - start_s)} that are not trusted", (start_s + end_s) / 2
    if aligned:
        windows = aligned.match.windows
        middles_s = ((windows.start_s + windows.end_s) / 2)[np.argsort(windows.score)]
        for middle_s in middles_s[clock.trusted(middles_s)].tolist():
            yield "Weak evidence", middle_s
