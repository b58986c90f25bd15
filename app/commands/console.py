"""What the commands share: exit statuses, messages and progress."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from samebeat.app.errors import InputError
from samebeat.app.model import Track
from samebeat.app.project import Project
from samebeat.dsp.progress import Progress

DONE, BAD_INPUT, NO_MATCH, INTERRUPTED = 0, 2, 3, 130


def printable(line: str) -> str:
    """Names come from files, and must not steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in line)


def complain(message: str) -> None:
    print(f"samebeat: {printable(message)}", file=sys.stderr)


@contextmanager
def shown_progress(title: str) -> Iterator[Progress]:
    """A line on a terminal that is wiped when the work ends; nothing in a pipe."""
    last = ""

    def show(fraction: float) -> None:
        nonlocal last
        line = f"{title} {fraction:4.0%}"
        if line != last and sys.stderr.isatty():
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            last = line

    try:
        yield show
    finally:
        if last:
            print("\r" + " " * len(last) + "\r", end="", file=sys.stderr, flush=True)


def named_tracks(project: Project, path: Path, name: str | None) -> list[Track]:
    """A channel's name will do, or DEVICE/CHANNEL where a file holds several devices."""
    tracks = {
        project.full_name(track): track
        for track in project.tracks.values()
        if track.channel is not None
    }
    if name is None:
        return list(tracks.values())
    named = [track for full, track in tracks.items() if name in (full, track.name)]
    if len(named) != 1:
        cause = "several channels are" if named else "no channel is"
        raise InputError(path, f"{cause} named {name!r}; choose from {', '.join(tracks)}")
    return named
