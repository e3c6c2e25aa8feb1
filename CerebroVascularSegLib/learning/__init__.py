"""Classifiers whose whole state is plain arrays, so that a model needs no library to open."""
