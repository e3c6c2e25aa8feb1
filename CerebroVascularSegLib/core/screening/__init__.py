"""Faults of an image that no reader can see in its header alone. Every command shares these."""
