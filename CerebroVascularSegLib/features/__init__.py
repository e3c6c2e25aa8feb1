"""Per-voxel measures of shape."""
