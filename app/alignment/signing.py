"""A person's word on a device's alignment, and whether it still holds."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from samebeat.app.alignment import bounds, delays, placement
from samebeat.app.core.errors import NotPossible
from samebeat.app.model.changes import Edit, Put, edit
from samebeat.app.model.project import Project, derived
from samebeat.app.model.records import SignOff
from samebeat.app.storage import codec

CheckState = Literal["unchecked", "accepted", "rejected", "lapsed"]
_DECIMALS = 6  # of a second: sums of delays may differ in their last bit between systems


@dataclass(frozen=True)
class Standing:
    """What a device's sign-off is worth now."""

    state: CheckState
    sign_off: SignOff | None = None
    """Also one that has lapsed."""

    @property
    def valid(self) -> SignOff | None:
        return None if self.state == "lapsed" else self.sign_off

    @property
    def sentence(self) -> str:
        """With the name and the note as they were typed: escape it for HTML."""
        if (given := self.sign_off) is None:
            return "Not yet checked by a person."
        word = "accepted" if given.accepted else "rejected"
        who = f"by {given.name} on {given.when[:10]}"
        if self.state == "lapsed":
            return f"Sign-off lapsed: the alignment has changed since it was {word} {who}."
        return f"{word.capitalize()} {who}" + (f": “{given.note}”" if given.note else ".")

    def facts(self) -> dict[str, str | None]:
        """For programs. Name, note and time are those of a sign-off that holds."""
        valid = self.valid
        return {
            "sign_off": self.state,
            "signed_by": valid.name if valid else None,
            "signed_at": valid.when if valid else None,
            "sign_off_note": valid.note if valid else None,
        }


def standing(project: Project, device_id: str) -> Standing:
    """The reference has no alignment to check, so it is always unchecked."""
    given = project.devices[device_id].sign_off
    if given is None or device_id == project.settings.reference:
        return Standing("unchecked")
    if given.alignment != alignment_digest(project, device_id):
        return Standing("lapsed", given)
    return Standing("accepted" if given.accepted else "rejected", given)


def sign(
    project: Project,
    device_id: str,
    accepted: bool,
    name: str,
    note: str = "",
    when: datetime | None = None,
) -> Edit:
    """Raises NotPossible without a name, or if the device has no place to be judged."""
    device = project.devices[device_id]
    require_place(project, device_id)
    if not name.strip():
        raise NotPossible("A sign-off needs your name.")
    stamp = (when or datetime.now().astimezone()).isoformat(timespec="seconds")
    given = SignOff(
        accepted, " ".join(name.split()), note.strip(), stamp, alignment_digest(project, device_id)
    )
    title = f"{'Accept' if accepted else 'Reject'} the alignment"
    return edit(title, Put(replace(device, sign_off=given)))


def require_place(project: Project, device_id: str) -> None:
    name = project.devices[device_id].name
    if device_id == project.settings.reference:
        raise NotPossible(f"{name} is the reference, so it has no alignment to check.")
    if not placement.is_placed(project, device_id):
        raise NotPossible(
            f"{name} has no place on the common clock yet. Align it, or place it by hand."
        )


@derived
def alignment_digest(project: Project, device_id: str) -> str:
    """Changes with all that moves the device on the common clock, or alters its bounds.

    It is made of what is saved, not of the composed clock, so that it is the same on any system.
    """
    way = placement.way_to_reference(project, device_id)
    parts: list[object] = []
    for key in (device_id, *([step.against for step in way] or [project.settings.reference])):
        device = project.devices[key]
        parts += [key, project.digests_of(key), device.shift_s, device.shift_ppm]
        parts += ["placed by hand"] * device.placed_by_hand
        parts += [file.offset_s for file in device.joined]
    for step in way:
        delay_s = delays.delay_between_s(project, step.id, step.against, step.match.method)
        parts += [step.match.clock, step.match.rough, _rounded(delay_s)]
    if not way:
        parts.append(_rounded(placement.clock_before(project, device_id).offset_s))
    return codec.digest(*parts, *map(_rounded, bounds.of_device(project, device_id).bias_s))


def _rounded(seconds: float) -> float:
    return round(seconds, _DECIMALS) + 0.0  # without a negative zero
