"""Correcting labels by the branch, finding what to correct, and merging several opinions."""
