"""The other files of a recording, beside its header in a folder or in a zip archive."""

import zipfile
from pathlib import PurePosixPath, PureWindowsPath

from samebeat.app.formats.source import SourceFile


def sidecar(source: SourceFile, name: str) -> SourceFile | None:
    """The file of that name beside the source, perhaps gzipped. It shares the source's warnings.

    A folder in the name is where the file once lay, and is ignored.
    """
    name = PureWindowsPath(name).name
    if source.member:
        member = str(PurePosixPath(source.member).parent / name)
        with zipfile.ZipFile(source.path) as archive:
            is_there = member in archive.namelist()
        return source.companion(source.path, member) if is_there else None
    for stored in (name, f"{name}.gz"):
        if (source.path.parent / stored).is_file():
            return source.companion(source.beside(stored))
    return None


def required_sidecar(source: SourceFile, name: str, suffix: str) -> SourceFile:
    """People rename a recording's files, but not the names inside its header."""
    if found := sidecar(source, name):
        return found
    if found := sidecar(source, source.stem + suffix):
        source.warn(f"{name} is missing, so {found.name} was read in its place.")
        return found
    raise source.error(f"its file {name or source.stem + suffix} is missing")


def folder_name(source: SourceFile) -> str:
    """Names a device whose files have the same names in every recording."""
    if source.member:
        return PurePosixPath(source.member).parent.name or source.path.stem
    return source.path.absolute().parent.name
