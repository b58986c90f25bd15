"""The hidden file that is written in a result's place, and those that killed runs leave."""

import os
import re
import secrets
import socket
import sys
import time
import zlib
from contextlib import suppress
from pathlib import Path

_NAME_IN_DRAFT = 40  # characters of up to 4 bytes; a draft's whole name must fit into 255
_DRAFT = re.compile(r"\.(?P<name>.+)\.(?:samebeat-(?P<host>\w{8})-(?P<pid>\d{1,9})-)?\w{8}\.part")
"""The first release named neither the computer nor the process."""
_ABANDONED_AFTER_S = 86_400  # no writer pauses so long, and no file server's clock is so wrong
_CLOSED_AFTER_S = 60  # far more than lies between closing a draft and renaming it


def beside(target: Path) -> Path:
    """Its name tells whose it is. A lock would not do: on an SMB share it blocks the writer too."""
    owner = f"samebeat-{_host()}-{os.getpid()}-{secrets.token_hex(4)}"
    return target.with_name(f".{target.name[:_NAME_IN_DRAFT]}.{owner}.part")


def clear_abandoned(target: Path) -> None:
    """Remove the drafts in its folder that no process will finish."""
    with suppress(OSError), os.scandir(target.parent) as entries:
        for entry in entries:
            found = _DRAFT.fullmatch(entry.name)
            if found and (found["host"] or found["name"] == target.name):
                with suppress(OSError):
                    # Not `entry.stat`: Windows lists an open file with the time of its opening.
                    if _is_abandoned(found, time.time() - Path(entry).stat().st_mtime):
                        Path(entry).unlink()


def _is_abandoned(draft: re.Match[str], idle_s: float) -> bool:
    if draft["host"] != _host():
        return idle_s > _ABANDONED_AFTER_S
    if sys.platform == "win32":  # where a file that is open cannot be removed
        return idle_s > _CLOSED_AFTER_S
    try:
        os.kill(int(draft["pid"]), 0)  # only asks whether it runs
    except ProcessLookupError:
        return True
    except PermissionError:  # another user's
        pass
    return idle_s > _ABANDONED_AFTER_S


def _host() -> str:
    return f"{zlib.crc32(os.fsencode(socket.gethostname())):08x}"
