"""Telling arteries from veins."""
