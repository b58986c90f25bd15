"""Picks a command or the window."""

import os
import signal
import sys
from collections.abc import Sequence

from samebeat.app.core import heap
from samebeat.app.core.errors import InputError, NotPossible
from samebeat.app.core.interrupts import handled_by, never_lost
from samebeat.app.drivers.commands import cli, console
from samebeat.app.formats.options import explain


def main(arguments: Sequence[str] | None = None) -> int:
    heap.share_between_threads()
    console.escape_what_cannot_be_encoded()
    args = cli.parse(sys.argv[1:] if arguments is None else arguments)
    try:
        if args.run:
            heap.leave_at_exit()
            # A job scheduler ends a job whose time is up with SIGTERM.
            with handled_by(signal.default_int_handler, signal.SIGTERM), never_lost():
                status = int(args.run(args))
            sys.stdout.flush()
            return status
        from samebeat.widgets.launch import launch

        return launch(cli.window_request(args))
    except (InputError, NotPossible) as error:
        console.complain(explain(error) if isinstance(error, InputError) else str(error))
        return console.BAD_INPUT
    except MemoryError:
        console.complain("the memory ran out. Try fewer or shorter recordings at a time")
        return console.BAD_INPUT
    except KeyboardInterrupt:
        return console.INTERRUPTED
    except BrokenPipeError:  # as under `| head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return console.INTERRUPTED


if __name__ == "__main__":
    sys.exit(main())
