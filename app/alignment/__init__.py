"""Putting devices on one clock, and saying how far that can be believed."""
