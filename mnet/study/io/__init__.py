"""The study file and the lab's table of specimens."""
