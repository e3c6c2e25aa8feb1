"""The shape of a vessel mask."""
