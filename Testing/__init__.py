"""Tests and benchmarks. This package is not installed."""
