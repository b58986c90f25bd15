"""Exporting the aligned recordings, and the report on them."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from samebeat.app import report
from samebeat.app.export import writing
from samebeat.app.export.options import ExportOptions
from samebeat.widgets.actions import Actions
from samebeat.widgets.dialogs import messages
from samebeat.widgets.dialogs.exporting import Choices, ExportDialog
from samebeat.widgets.session import Session


class Exporter:
    def __init__(self, parent: QWidget, session: Session, actions: Actions) -> None:
        self._parent, self._session = parent, session
        self._last = Choices()
        actions.bind(export=self._ask_export, report=self._ask_report)

    def export_to(self, path: Path, options: ExportOptions | None = None) -> None:
        project = self._session.project.copy()

        def done(written: writing.Written) -> None:
            lost = "".join(
                f" {name} has only beats, and is left out." for name in written.without_signals
            )
            self._session.said.emit(f"Wrote {', '.join(written.devices)} to {path}.{lost}")

        self._session.jobs.start(
            "Exporting",
            lambda progress: writing.write(project, path, options or ExportOptions(), progress),
            done,
        )

    def report_to(self, path: Path) -> None:
        project = self._session.project.copy()
        self._session.jobs.start(
            "Writing the report",
            lambda progress: report.write(project, path, progress),
            lambda _: self._session.said.emit(f"Wrote the report to {path}."),
        )

    def _ask_export(self) -> None:
        dialog = ExportDialog(self._parent, self._session, self._last)
        confirmed = dialog.exec()
        dialog.deleteLater()
        if confirmed:
            self._last, options = dialog.choices(), dialog.options()
            kind = self._last.kind
            if path := self._ask_path("Export", "aligned", kind, writing.KINDS[kind]):
                self.export_to(path, options)

    def _ask_report(self) -> None:
        if path := self._ask_path("Report", "report", "HTML", ".html"):
            self.report_to(path)

    def _ask_path(self, title: str, word: str, kind: str, suffix: str) -> Path | None:
        name = f"{self._session.document.name} {word}{suffix}"
        chosen = messages.file_to_save(self._parent, title, name, {kind: suffix})
        return chosen[0] if chosen else None
