"""A file's bytes and text, whether it is plain, gzipped or in a zip archive."""

import codecs
import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from io import BufferedIOBase, BufferedReader, BytesIO
from pathlib import Path, PurePosixPath
from typing import BinaryIO, Self, cast

from samebeat.app.core.errors import ChoiceNeeded, InputError
from samebeat.app.formats.limits import MAX_LINE_BYTES, MAX_PACKING, check_unpacked, unpacked_limit
from samebeat.dsp.progress import Progress, silent

HEAD_BYTES = 2**17
"""Holds a long preamble and hundreds of rows, yet is quick to read of every file in a folder."""
BLOCK_BYTES = 2**23
"""Large enough to parse at full speed, small enough for progress and Cancel."""
CUT_SHORT = "The file is cut short. What is whole was read."
ZIP_MARK = b"PK\x03\x04"
_GZIP = b"\x1f\x8b\x08"  # with its one method, since plain samples may begin with the first two
_TIGHTEST_DEFLATE = 1032
"""The most that deflate can pack: two bits stand for 258 bytes (RFC 1951)."""
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LINE_END = re.compile(r"\r*\n|\r")
_UTF16_ZERO_SHARE = 0.4
"""In UTF-16, digits and Latin letters make half of all bytes zero."""
_MOST_CONTROL_SHARE = 0.01
"""Text has next to no control characters; a tenth of random bytes are such."""


@dataclass(eq=False)
class SourceFile:
    """One file to read. Readers add to `warnings` what the user should know about it."""

    path: Path
    member: str | None = None
    """Its name inside the zip archive at `path`."""
    code_page: str | None = None
    head_only: bool = False
    """Whether to act as if the file ended with the last whole line of its head."""
    warnings: list[str] = field(default_factory=list)
    interpretation: list[str] = field(default_factory=list)
    """Phrases on how it is being understood, for a preview."""
    reader_version: int | None = None
    """That of the release which put the file into a project; None for today's."""

    @property
    def name(self) -> str:
        name = PurePosixPath(self.member).name if self.member else self.path.name
        return re.sub(r"(?i)\.gz$", "", name)

    @property
    def stem(self) -> str:
        return Path(self.name).stem

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()

    def error(self, cause: str) -> InputError:
        return InputError(self.path, f"{self.member}: {cause}" if self.member else cause)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def keeps_fault(self, fault: str, mended_in: int = 2) -> bool:
        """Whether a project needs the file misread as its release did. If so, the user is told.

        A project knows its devices and channels by their places, and its labels by their times.
        Ask only once the fault is known to touch this file.
        """
        if self.reader_version is None or self.reader_version >= mended_in:
            return False
        self.warn(
            f"{fault}, as in the release that made this project, so that its labels still fit. "
            "Add the file again to have it read right."
        )
        return True

    def aside(self) -> Self:
        """The same file with warnings of its own: for a trial, or for one device of several."""
        return replace(self, warnings=[], interpretation=[])

    def companion(self, path: Path, member: str | None = None) -> "SourceFile":
        """Another file of the same recording. It is read alike, and shares the warnings."""
        return SourceFile(
            path, member, self.code_page, warnings=self.warnings, reader_version=self.reader_version
        )

    def beside(self, name: str) -> Path:
        """A file that this one names. It must lie in the same folder, or below it."""
        folder = self.path.absolute().parent
        # A data set may consist of links, so the folder that this file really is in counts too.
        homes = (folder.resolve(), self.path.resolve().parent)
        if not any((folder / name).resolve().is_relative_to(home) for home in homes):
            raise self.error(f"it refers to {name!r}, which lies outside its folder")
        return folder / name

    @contextmanager
    def _opened(self) -> Iterator[tuple[BufferedIOBase, BufferedIOBase]]:
        """The file as stored, and unpacked."""
        with ExitStack() as stack:
            stored = stack.enter_context(self.path.open("rb"))
            if self.member:
                archive = stack.enter_context(zipfile.ZipFile(stored))
                entry = archive.getinfo(self.member)
                check_unpacked(self.path, entry.file_size, entry.compress_size)
                yield stored, cast(BufferedIOBase, stack.enter_context(archive.open(entry)))
            elif stored.peek(3).startswith(_GZIP):
                yield stored, stack.enter_context(gzip.GzipFile(fileobj=stored))
            else:
                yield stored, stored

    def zip_entries(self) -> list[zipfile.ZipInfo]:
        """Empty unless the file itself is a zip archive."""
        if not self.head.startswith(ZIP_MARK) or self.is_packed:
            return []
        with zipfile.ZipFile(self.path) as archive:
            return archive.infolist()

    @cached_property
    def is_packed(self) -> bool:
        with self._opened() as (stored, unpacked):
            return stored is not unpacked

    def blocks(self, progress: Progress = silent) -> Iterator[bytes]:
        stored_bytes, total = self.path.stat().st_size, 0
        with self._opened() as (stored, unpacked):
            if isinstance(unpacked, gzip.GzipFile):
                self._check_gzip_size(stored_bytes, progress)
            while block := self._read(unpacked, self._block_bytes(stored)):
                total += len(block)
                check_unpacked(self.path, total, stored_bytes)
                progress(min(stored.tell() / max(stored_bytes, 1), 1.0))
                yield block

    def _check_gzip_size(self, stored_bytes: int, progress: Progress) -> None:
        """Gzip states no reliable size, so unpack it, keeping nothing, while it may be too large.

        For any real recording that is over after a few hundredths of the file.
        """
        limit = max(unpacked_limit(0), MAX_PACKING * stored_bytes)
        total, piece, member = 0, b"", zlib.decompressobj(31)
        with self.path.open("rb") as file, suppress(zlib.error):  # reading it will tell of damage
            while total + _TIGHTEST_DEFLATE * (stored_bytes - file.tell() + len(piece)) > limit:
                progress(0)
                if not (piece := piece or file.read(1024)):
                    break
                total += len(member.decompress(piece))
                if total > max(unpacked_limit(0), MAX_PACKING * file.tell()):
                    raise self.error(
                        f"it unpacks to more than the limit of {MAX_PACKING:,} times its size"
                    )
                piece = member.unused_data
                member = zlib.decompressobj(31) if member.eof else member

    def _block_bytes(self, stored: BufferedIOBase) -> int:
        """A plain file's block ends with a line, which saves copying text to complete it."""
        if self.is_packed:
            return BLOCK_BYTES
        start = stored.tell()
        stored.seek(start + BLOCK_BYTES)
        size = BLOCK_BYTES + len(stored.readline(4096))
        stored.seek(start)
        return size

    def _read(self, stream: BufferedIOBase, size: int) -> bytes:
        if isinstance(stream, BufferedReader):
            return stream.read(size)
        pieces = []
        try:
            while size > 0 and (piece := stream.read1(size)):
                pieces.append(piece)
                size -= len(piece)
        except EOFError:
            self.warn(CUT_SHORT)
        return b"".join(pieces)

    def content(self, progress: Progress = silent) -> bytes:
        return b"".join(self.blocks(progress))

    def open(self) -> BinaryIO:
        """The unpacked bytes, for a library that needs to seek in them."""
        return BytesIO(self.content()) if self.is_packed else self.path.open("rb")

    @cached_property
    def head(self) -> bytes:
        with self._opened() as (_, unpacked):
            return self._read(unpacked, HEAD_BYTES)

    @cached_property
    def encoding(self) -> str:
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.head.startswith(mark):
                return encoding
        for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
            if self.head[start::2].count(0) > _UTF16_ZERO_SHARE * len(self.head):
                return encoding
        text = codecs.getincrementaldecoder("utf-8")("replace").decode(self.head)
        faults = text.count("\ufffd")
        letters = len(text) - len(text.encode("ascii", "ignore")) - faults
        return "utf-8" if faults <= letters else self._legacy_encoding()

    def _legacy_encoding(self) -> str:
        name = self.code_page or "cp1252"
        try:
            b"0".decode(name, "replace")
        except LookupError:
            raise ChoiceNeeded(self.path, f"{name!r} is not a text encoding", "encoding") from None
        return name

    @cached_property
    def text_head(self) -> str:
        """The start of the file as text, with plain line ends; empty if it is not text."""
        text = self.head.decode(self.encoding, "replace").lstrip("\ufeff").rstrip("\0\x1a")
        controls = len(re.findall(r"[\x00-\x08\x0e-\x1f]", text[:4096]))
        is_binary = controls > _MOST_CONTROL_SHARE * len(text[:4096])
        return "" if is_binary else _LINE_END.sub("\n", text)

    @cached_property
    def lines(self) -> list[str]:
        """The whole lines of the head."""
        lines = self.text_head.split("\n")
        return lines[:-1] if len(self.head) >= HEAD_BYTES and len(lines) > 1 else lines

    def text_blocks(self, progress: Progress = silent) -> Iterator[bytes]:
        """Whole lines in UTF-8, ending in LF or CRLF. Only the file's last may lack its end."""
        if self.head_only and len(self.head) >= HEAD_BYTES:
            yield "\n".join([*self.lines, ""]).encode()
            return
        rest, first = b"", True
        for block in self._utf8_blocks(progress):
            if first:
                block, first = block.removeprefix(codecs.BOM_UTF8), False
            end = block.rfind(b"\n") + 1 or block.rstrip(b"\r").rfind(b"\r") + 1
            if end:
                yield _plain_line_ends(rest + block[:end])
            rest = block[end:] if end else rest + block
            if len(rest) > MAX_LINE_BYTES:
                raise self.error(f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB")
        if rest.endswith(b"\0"):
            self.warn(CUT_SHORT)
        if rest := rest.rstrip(b"\0\x1a"):
            yield _plain_line_ends(rest)

    def _utf8_blocks(self, progress: Progress) -> Iterator[bytes]:
        if self.encoding == "utf-8":
            return self.blocks(progress)
        decoder = codecs.getincrementaldecoder(self.encoding)("replace")
        return (decoder.decode(block).encode() for block in self.blocks(progress))

    def text(self, progress: Progress = silent) -> str:
        return b"".join(self.text_blocks(progress)).decode(errors="replace").replace("\r\n", "\n")


def decoded(field: bytes) -> str:
    """A field of text in a binary file, which seldom says how it is encoded."""
    try:
        return field.decode().strip(" \0")
    except UnicodeDecodeError:
        return field.decode("cp1252", "replace").strip(" \0")


def _plain_line_ends(block: bytes) -> bytes:
    if b"\r" in block and re.search(rb"\r[^\n]|\r\Z", block):
        return re.sub(rb"\r*\n|\r", b"\n", block)
    return block
