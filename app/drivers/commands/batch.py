"""`samebeat batch`: every group of a manifest."""

import argparse
import re
from pathlib import Path

from samebeat.app.analyses.hrv import HrvScope
from samebeat.app.core.errors import NotPossible
from samebeat.app.drivers.commands import flags
from samebeat.app.formats.options import check_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "manifest",
        type=Path,
        metavar="MANIFEST.csv",
        help="a row for each file, with the columns group and file, and if needed device, "
        "channel, rate, site, delay_s, rate_lag_s and zone; a group's first file is its "
        "reference",
    )
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        type=Path,
        metavar="FOLDER",
        help="groups that are finished there, and have not changed, are not done again",
    )
    flags.add_method_options(parser)
    flags.add_partial(parser)
    parser.add_argument("--report", action="store_true", help="write GROUP.html for each group")
    parser.add_argument(
        "--hrv", action="store_true", help="write hrv.csv and agreement.csv for the whole study"
    )
    flags.add_hrv_scope(parser, "hrv-")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=_count, metavar="N", help="by default one for each core")
    where.add_argument(
        "--scheduler",
        type=_address,
        metavar="ADDRESS",
        help="run on the Dask cluster at tcp://HOST:PORT",
    )
    flags.add_export_options(parser)
    flags.add_import_options(parser)


def run(args: argparse.Namespace) -> int:
    # Imported here, as the window's start would otherwise pay for it.
    from samebeat.app.drivers.batch import manifest
    from samebeat.app.drivers.batch.task import Options
    from samebeat.app.drivers.commands import batch_progress

    imports, export = flags.import_options(args), flags.export_options(args)
    check_options(imports, args.manifest)
    try:
        search = flags.search(args)
        if len(search.guidance.pins_s):
            raise ValueError("pins_s cannot hold for every group; pin in a group's project instead")
    except ValueError as error:
        raise NotPossible(str(error)) from error
    listed = manifest.read(args.manifest, imports.encoding)
    wants_hrv = args.hrv or args.stretches or args.window_s is not None
    scope = HrvScope(args.window_s, args.stretches) if wants_hrv else None
    options = Options(search, imports, export, args.partial, args.report, scope)
    return batch_progress.follow(listed, args.output, options, args.workers, args.scheduler)


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def _address(text: str) -> str:
    if not re.fullmatch(r"(\w+://)?[^/\s]+:\d+", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not an address like tcp://HOST:8786")
    return text
