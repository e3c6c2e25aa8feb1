"""The release number.

Raise it with every change of results: a cohort is redone, and a Dask worker refused, by it alone.
"""

VERSION = "0.2.0"
