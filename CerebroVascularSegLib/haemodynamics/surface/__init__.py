"""Models for computational fluid dynamics."""
