"""Labels: detecting, editing, reviewing, and exchanging them with other programs."""
