"""The memory that a run takes, as known from a scan's header."""

from dataclasses import replace

from ..io.request import Request

_BYTES_PER_VOXEL = {"auto": 24, "threshold": 20, "mixture": 20}
_OTHERWISE = 44
_TO_SEPARATE = 6
PROCESS_BYTES = 0.3e9


def with_needs(request: Request, method: str, separating: bool) -> Request:
    """The request, for a scan that will be segmented. The figures are those of a whole head."""
    each = _BYTES_PER_VOXEL.get(method, _OTHERWISE) + _TO_SEPARATE * separating
    return replace(request, bytes_per_voxel=each, overhead=PROCESS_BYTES)
