"""Keeping work: the project file, its journal, and the way back to its sources."""
