"""Giving beats their classes: the program's proposals, and a person's word."""

from dataclasses import replace
from functools import partial

from samebeat.app.alignment import placement
from samebeat.app.annotation import class_edits, classing
from samebeat.app.model.records import LabelSet, new_id
from samebeat.dsp.classes.names import BeatClass
from samebeat.widgets.actions import Actions
from samebeat.widgets.control.editing import Editor
from samebeat.widgets.session import Session


def propose_classes(session: Session, label_sets: list[str], gesture: str) -> None:
    """For these sets, and for those that follow an ECG, in the background."""
    project, adopt = session.project.copy(), partial(classing.adopt, gesture=gesture)
    if wanted := [*label_sets, *classing.led_by_ecg(project, placement)]:
        work = partial(classing.propose, project, wanted, placement)
        title = "Classing beats" if label_sets else ""
        session.start_edit(title, work, adopt, key=("class", *wanted))


def propose_missing(session: Session, devices: list[str], gesture: str) -> None:
    present = [key for key in devices if key in session.project.devices]
    if missing := classing.unclassed(session.project, present):
        propose_classes(session, missing, gesture)


class Classer:
    def __init__(self, editor: Editor, actions: Actions) -> None:
        self._editor, self._session = editor, editor.session
        editor.listeners.append(lambda label_set, _, gesture: self._pass_on(label_set, gesture))
        actions.bind(
            ectopic=lambda: editor.change_targets(class_edits.toggle_ectopic),
            irregular=self.toggle_irregular,
            classify=self.propose,
            **{f"class_{each.name.lower()}": partial(self.give, each) for each in BeatClass},
        )

    def give(self, beat_class: BeatClass) -> None:
        self._editor.change_targets(partial(class_edits.give_class, beat_class=beat_class))

    def propose(self) -> None:
        label_set = self._editor.label_set(self._editor.chosen_track)
        classing.require_classable(self._session.project, label_set)
        self._session.point(chosen=None)
        propose_classes(self._session, [label_set.id], new_id())

    def toggle_irregular(self) -> None:
        editor, gesture = self._editor, new_id()
        label_set, span_s = editor.label_set(), editor.selection_s or (editor.own_s,) * 2
        made = class_edits.toggle_irregular(self._session.project, label_set, *span_s)
        self._session.do(replace(made, gesture=gesture))
        editor.deselect()
        self._pass_on(label_set, gesture)

    def _pass_on(self, label_set: LabelSet, gesture: str) -> None:
        if classing.ecg_of(self._session.project, label_set):
            propose_classes(self._session, [], gesture)
