"""The inner loops must compile to SIMD, which one signed index or one call can prevent."""

import re

import numba
import pytest
from numba import float32, int64
from numba.types import UniTuple

from CerebroVascularSegLib.compute import _filters, _regrid
from CerebroVascularSegLib.features import _hessian

ROW, TABLE = float32[::1], float32[:, ::1]


def vector_operations(kernel, *types):
    """Compiled anew, since code from the cache cannot be inspected."""
    options = {key: value for key, value in kernel.targetoptions.items() if key != "nopython"}
    fresh = numba.njit(types, **options)(kernel.py_func)
    return set(re.findall(r"= (f[a-z]+) [a-z ]*<\d+ x float>", fresh.inspect_llvm(types)))


@pytest.mark.parametrize(
    ("kernel", "types", "operations"),
    [
        (
            _filters._fold,
            (ROW, UniTuple(int64, 4), TABLE, int64, ROW, int64, int64),
            {"fadd", "fmul", "fcmp"},
        ),
        (_regrid._blend, (ROW, int64, int64[:, ::1], TABLE, int64, ROW, int64), {"fmul"}),
        (_hessian._matrices, (ROW, int64, int64[:, ::1], ROW, int64, TABLE), {"fsub"}),
        (_hessian._solve, (TABLE, int64), {"fdiv"}),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_a_loop_works_on_vectors(kernel, types, operations):
    assert operations <= vector_operations(kernel, *types)
