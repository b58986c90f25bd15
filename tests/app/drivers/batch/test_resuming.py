import os
import shutil
import signal

import filelock
import h5py
import numpy as np
import pytest

import samebeat
from samebeat.__main__ import main
from samebeat.app.alignment import signing
from samebeat.app.drivers import workflow
from samebeat.app.drivers.batch import mending
from samebeat.app.model import devices
from samebeat.app.model.view import View
from samebeat.app.storage import project_file
from samebeat.dsp.simulate import heart
from tests.app.drivers.batch.studies import pair, write_table


def edit_and_save(path):
    stored = project_file.read(path)
    stored.project.apply(devices.rename(stored.project, stored.view.device, "Mine").changes)
    project_file.write(stored.project, stored.view, path)
    return path.read_bytes()


def test_finished_groups_keep_their_verdict_and_are_not_done_again(lab, batch):
    lab.list(pair("a"), pair("b", "stranger.csv"))
    assert (batch(), lab.done) == (3, ["a", "b"])
    first = lab.table(), lab.table("devices.csv")
    os.utime(lab.folder / "chest.csv", (0, 0))
    lab.folder = shutil.copytree(lab.folder, lab.folder.with_name("moved"))
    assert (batch("--workers", 5), lab.done) == (3, [])
    assert (lab.table(), lab.table("devices.csv")) == first
    assert "stranger does not match" in lab.complained
    lab.list(pair("new"), pair("a"))
    assert (batch(), lab.done) == (0, ["new"])


def test_a_change_to_its_file_row_options_or_results_redoes_a_group(lab, batch):
    lab.list(pair("a"), pair("b", "ring.csv"))
    batch()
    path = lab.folder / "patch.csv"
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(b"ECG", b"EKG"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns + (os.name == "nt") * 10**9))
    assert (batch(), lab.done) == (0, ["a"])
    lab.list(pair("a"), pair("b", "ring.csv,ear"), header="group,file,site")
    assert (batch(), lab.done) == (0, ["b"])
    (lab.out / "a.h5").unlink()
    assert (batch(), lab.done) == (0, ["a"])
    (lab.out / ".batch/b.json").write_text("[]")
    assert (batch(), lab.done) == (0, ["b"])
    assert (batch("--overlap"), lab.done) == (0, ["a", "b"])


def test_no_earlier_export_passes_for_the_new_result(lab, batch):
    lab.list(pair("a"), pair("b"), pair("c"), pair("d"))
    batch()
    lab.list(pair("a", "stranger.csv"), pair("b", "absent.csv"), pair("c", "ring.csv"))
    assert batch() == 2
    assert lab.results() == {"a.samebeat", "c.h5", "c.samebeat", "d.h5", "d.samebeat", "earlier"}
    assert {path.name for path in lab.out.glob("earlier/*/*")} == {"a.h5", "b.h5"}
    assert "groups that are not listed: d." in lab.said


def test_a_run_whose_time_is_up_leaves_no_earlier_export_in_place(lab, batch, monkeypatch):
    lab.list(pair("g"))
    batch()
    monkeypatch.setattr(
        workflow, "detect_and_align", lambda *_: signal.raise_signal(signal.SIGTERM)
    )
    assert (batch("--tolerance", 1), lab.statuses()) == (130, [("g", "waiting")])
    assert (lab.results(), lab.drafts()) == ({"earlier"}, [])


def exported_names(path):
    with h5py.File(path) as file:
        return list(file["devices"])


def test_the_results_follow_a_mended_project_under_any_export_options(lab, batch):
    lab.list(pair("g"))
    batch()
    edited = edit_and_save(lab.out / "g.samebeat")
    (lab.out / "g.h5").write_bytes(b"exported after review")
    for options, done in (([], ["g"]), ([], []), (["--overlap", "--report"], ["g"])):
        assert (batch(*options), lab.done) == (0, done)
        assert exported_names(lab.out / "g.h5") == ["chest", "Mine"]
        assert (lab.table()[0]["project"], lab.table()[0]["mended"]) == ("g.samebeat", "1")
    assert (lab.out / "g.samebeat").read_bytes() == edited
    assert [path.read_bytes() for path in lab.out.glob("earlier/*/*")] == [b"exported after review"]


def test_aligning_anew_keeps_the_mended_project_and_its_export(lab, batch):
    lab.list(pair("g"))
    batch()
    edited = edit_and_save(lab.out / "g.samebeat")
    batch()
    for options in (["--tolerance", 1], []):
        assert (batch(*options), lab.done) == (0, ["g"])
        assert lab.results() == {"g.h5", "g.samebeat", "g~2.samebeat", "earlier"}
        assert lab.table()[0]["project"] == "g~2.samebeat"
    assert (lab.out / "g.samebeat").read_bytes() == edited
    assert [exported_names(path) for path in lab.out.glob("earlier/*/*")] == [["chest", "Mine"]]


def test_a_sign_off_alone_mends_nothing_and_its_project_is_kept(lab, batch):
    lab.list(pair("g"))
    batch()
    stored = project_file.read(path := lab.out / "g.samebeat")
    project = workflow.open_project(path)
    project.apply(signing.sign(project, max(project.devices), True, "A rater").changes)
    project_file.write(project, stored.view, path)
    batch()
    assert (lab.table()[0]["sign_off"], lab.table()[0]["mended"]) == ("accepted", "0")
    batch("--tolerance", 1)
    assert project_file.read(path).project.devices[max(project.devices)].sign_off


def test_adding_a_report_aligns_nothing_again(lab, batch, monkeypatch):
    lab.list(pair("g"))
    batch()
    monkeypatch.delattr(workflow, "detect_and_align")
    assert (batch("--report"), lab.results()) == (0, {"g.h5", "g.samebeat", "g.html"})


def test_a_sign_off_reaches_the_tables_the_export_and_the_report(lab, batch):
    lab.list(pair("a"), pair("b"), pair("c"), pair("d", "absent.csv"))
    batch("--report")
    for group, accepted in (("a", True), ("c", False)):
        project = workflow.open_project(path := lab.out / f"{group}.samebeat")
        device = project.ordered_devices()[1].id
        project.apply(signing.sign(project, device, accepted, "=Rater <1>", "seen").changes)
        project_file.write(project, View(), path)
        assert mending.group_of(path) == group
        mending.renew(lab.out, group)
    listed = [(row["group"], row["sign_off"]) for row in lab.table()]
    assert listed == [("d", ""), ("c", "rejected"), ("b", ""), ("a", "accepted")]
    assert [each.group for each in mending.groups(lab.out)] == list("dcba")
    assert lab.table("devices.csv")[-1]["signed_by"] == "'=Rater <1>"
    assert "Accepted by =Rater &lt;1&gt;" in (lab.out / "a.html").read_text(encoding="utf-8")
    with h5py.File(lab.out / "c.h5") as file:
        assert file["devices/patch"].attrs["sign_off"] == "rejected"
    assert samebeat.open_project(lab.out / "c.samebeat").alignments[1].sign_off == "rejected"
    first = lab.table()
    assert (batch("--report"), lab.done, lab.table()) == (2, [], first)


def test_a_second_batch_keeps_out_of_a_folder_in_use(lab, batch):
    lab.list(pair("g"))
    (drafts := lab.out / ".batch/drafts-of-the-first").mkdir(parents=True)
    with filelock.FileLock(lab.out / ".batch/lock"):
        assert (batch(), lab.done, drafts.exists()) == (2, [], True)
    assert "another batch is writing" in lab.complained


@pytest.mark.parametrize("name", ["g.h5", "g.html", "g.hrv.csv"])
def test_a_result_that_was_cut_short_is_made_again(name, lab, batch):
    lab.list(pair("g"))
    options = {"g.h5": [], "g.html": ["--report"], "g.hrv.csv": ["--hrv"]}[name]
    batch(*options)
    whole = (lab.out / name).read_bytes()
    (lab.out / name).write_bytes(whole[:-100])
    assert (batch(*options), lab.done) == (0, ["g"])
    assert (lab.out / name).stat().st_size == len(whole)
    assert [path.read_bytes() for path in lab.out.glob("earlier/*/*")] == [whole[:-100]]
    os.utime(lab.out / name, (0, 0))
    assert (batch(*options), lab.done) == (0, [])


def test_a_smaller_export_that_a_person_wrote_over_it_stays(lab, batch):
    lab.list(pair("g"))
    batch()
    main(["export", str(lab.out / "g.samebeat"), "-o", str(lab.out / "g.h5"), "--keep", "chest"])
    assert (batch(), lab.done, exported_names(lab.out / "g.h5")) == (0, [], ["chest"])
    assert "g.h5 has been saved since" in lab.table()[0]["notes"]


def test_a_project_that_was_cut_short_is_kept_and_its_group_aligned_again(lab, batch):
    lab.list(pair("g"))
    batch()
    os.truncate(lab.out / "g.samebeat", 500)
    assert (batch(), lab.done, lab.table()[0]["project"]) == (0, ["g"], "g~2.samebeat")
    assert "g.samebeat cannot be opened and is kept" in lab.table()[0]["notes"]
    assert (batch(), lab.done) == (0, [])


def test_a_group_of_beat_lists_is_exported_without_the_grid_that_the_others_get(lab, batch):
    beats_s = heart.heartbeats(300, np.random.default_rng(4))
    for name, part_s in (("one", beats_s), ("two", beats_s[20:])):
        write_table(lab.folder / f"{name}.csv", **{"RR (ms)": 1e3 * np.diff(part_s)})
    lab.list("lists,one.csv\nlists,two.csv", pair("signals"))
    assert batch("--grid", 10, "--mask", "untrusted", "--no-dates") == 0
    for group in ("lists", "signals"):
        with h5py.File(lab.out / f"{group}.h5") as file:
            assert ("grid" in file) == (group == "signals")
    assert ["no grid" in row["notes"] for row in lab.table()] == [True, False]
    assert "only the .h5 exports have no dates" in lab.complained


def test_a_folder_that_cannot_be_written_is_noticed_before_the_work(lab, batch, monkeypatch):
    def denied(path):
        raise PermissionError(13, "Permission denied", str(path))

    lab.list(pair("g"))
    monkeypatch.setattr("pathlib.Path.touch", denied)  # no folder is closed to the superuser
    assert (batch(), lab.done) == (2, [])
    assert "cannot be written: permission denied" in lab.complained
