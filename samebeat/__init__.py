"""Label heartbeats and align the clocks of several wearables on one person.

The names here, the command line and the documented file formats are public. Nothing else is.
The examples in the docstrings take `numpy as np` and `samebeat` as imported.
"""

from importlib.metadata import version as _version
from pathlib import Path as _Path

# In a checkout, app/ and its kin lie beside this folder. The links to them here are plain files
# where git makes no symbolic links, as on Windows.
if not _Path(__file__).with_name("app").is_dir():
    __path__.append(str(_Path(__file__).parents[1]))

from samebeat.app.core.heap import uncollected as _uncollected

with _uncollected():
    from samebeat.app.core.errors import InputError
    from samebeat.app.drivers.api import align, align_all, detect_beats, detect_landmarks, load
    from samebeat.app.drivers.api.classes import BeatClasses, classify_beats
    from samebeat.app.drivers.api.columns import Columns
    from samebeat.app.drivers.api.projects import ReviewedProject, open_project
    from samebeat.app.drivers.api.results import Alignment, Study
    from samebeat.app.drivers.api.signals import Landmarks
    from samebeat.app.drivers.api.variability import Hrv, hrv
    from samebeat.app.model.recording import Channel, Event, Recording

__version__ = _version("samebeat")
__all__ = [
    "Alignment",
    "BeatClasses",
    "Channel",
    "Columns",
    "Event",
    "Hrv",
    "InputError",
    "Landmarks",
    "Recording",
    "ReviewedProject",
    "Study",
    "align",
    "align_all",
    "classify_beats",
    "detect_beats",
    "detect_landmarks",
    "hrv",
    "load",
    "open_project",
]
