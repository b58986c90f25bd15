"""Projects of format version 3. Once released they never change, and every release must open them.

They name no recordings. The study's simulated chest ECG had four ventricular beats, the first
classed by a person, and a spell of fibrillation. A second file was joined to it, 300 s later. The
patch lies 20 s later, is renamed and laid over the chest, and has been accepted. In the other
project the patch was never aligned, but given an offset of 0 s.
"""

import json
from pathlib import Path

import pytest

from samebeat.app.alignment import placement, signing
from samebeat.app.drivers.document import read_project
from samebeat.app.model import lanes
from samebeat.app.storage import project_file
from tests.compatibility.test_version_1 import is_within

FOLDER = Path(__file__).with_name("version-3")


def test_the_project_opens_whole():
    stored = read_project(FOLDER / "study.samebeat")
    project, written = stored.project, json.loads(stored.path.read_text())
    assert is_within(written, project_file.to_json(project, stored.view, FOLDER))
    chest, patch = project.ordered_devices()
    beats = project.beat_set_of(chest.id)
    givers = beats.labels.class_origin_names[beats.letters == "V"].tolist()
    assert givers == ["person", "program", "program", "program"]
    assert project.irregular_s(beats.id).ravel() == pytest.approx([150, 230], abs=15)
    assert [file.offset_s for file in chest.joined] == [300]
    assert [track.title for track in lanes.lanes(project)[0]] == ["", "Lead II"]
    assert (signing.standing(project, patch.id).state, stored.view.page_s) == ("accepted", 10)


def test_a_device_that_was_given_no_offset_by_hand_keeps_its_place():
    project = read_project(FOLDER / "placed.samebeat").project
    patch = project.ordered_devices()[1].id
    assert placement.is_placed(project, patch)
    assert not placement.is_matched(project, patch)
