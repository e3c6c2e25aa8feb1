"""Tests of the Slicer modules, on the real MRML core and under a stand-in for the rest."""
