"""Work that takes nodes to the worker, and brings its results into the scene."""
