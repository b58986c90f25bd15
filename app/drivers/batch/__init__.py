"""A whole study in one run. docs/batch.md is its manual."""

from pathlib import Path

STATE = ".batch"
"""The folder, among the results, in which a batch keeps what it needs to go on."""


def is_results_folder(path: Path) -> bool:
    """Here, so that the window can ask without importing the rest."""
    return (path / STATE).is_dir()
