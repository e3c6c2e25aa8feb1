"""A stand-in for the desktop application around the real `slicer-core`.

It offers only what the modules use, each member as Slicer's, CTK's or PythonQt's source declares
it. What Slicer would merely log is collected in `FAULTS`, which fails the test.
"""

FAULTS = []
