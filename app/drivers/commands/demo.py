"""`samebeat demo`, when it writes its files rather than opening the window."""

import argparse
from pathlib import Path

from samebeat.app.drivers import demo


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study", nargs="?", default="heartbeats", choices=demo.STUDIES, help="by default heartbeats"
    )
    parser.add_argument(
        "--save",
        type=Path,
        metavar="FOLDER",
        help="write the simulated recordings there, print their true clocks and exit",
    )


def run(args: argparse.Namespace) -> int:
    devices = demo.save(args.study, args.save)
    first = next(iter(devices.values())).wearable
    print("Simulated recordings, and their true clocks:")
    for path, device in devices.items():
        clock, delay_s = device.wearable, device.pulse_delay_s
        truth = f"offset {clock.start_s - first.start_s:+g} s, drift {clock.drift_ppm:+g} ppm"
        delay = f", pulse delay {delay_s:g} s" if delay_s else ""
        print(f"  {path.name}: {'the reference' if clock is first else truth}{delay}")
    return 0
