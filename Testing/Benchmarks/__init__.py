"""Measurements behind docs/benchmarks.md. Run `python -m Testing.Benchmarks --help`."""
