"""Histogram models of intensity, and the one EM that fits them all."""
