"""Compiled building blocks on plain arrays: filters, resampling, morphology, components."""
