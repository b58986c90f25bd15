"""An IBSync beacon in a project: its landmarks, its own time, and the context that it names."""
