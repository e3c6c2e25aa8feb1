"""Folders of results: who may write to one, which files are ours, and how they are replaced."""
