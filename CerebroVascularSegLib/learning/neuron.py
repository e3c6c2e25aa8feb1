"""The multi-valued neuron (Aizenberg et al. 2000): complex weights, and inputs on the unit circle.

Its weighted sum is z = w_0 + sum of w_i x_i. Vessel is the upper half of the circle, so the
decision value is Im z. The sizes of the arrays are part of the model format.
"""

import numpy as np

from ..core.model import Arrays, array_of
from ..core.threads import in_parallel
from ..core.volume import Array
from . import _kernels

_SECTORS = 256  # Into which each feature is binned by its rank, so that one is a byte.
_ARC = 1.5 * np.pi  # Radians that they span: short of a turn, so that the ends stay apart.
_CIRCLE = np.exp(1j * np.linspace(0, _ARC, _SECTORS))
_CLASS_QUANTILES = 2048  # Of each class, which stand for it when both are ranked together.
_MARGIN = 1.0  # How far inside its half-plane a sum must lie to be left alone. It sets z's scale.
_WEIGHT_DECAY = 1e-4  # Per voxel. Makes the weights unique where the classes do not overlap.
_MAX_ITERATIONS = 50  # The corrections end after about ten.
_TOLERANCE = 1e-4  # The change of any weight below which they have converged.
_BLOCK_ROWS = 16_384  # Voxels whose inputs are held at once: 9 MB.


def fit_neuron(features: Array, is_vessel: Array) -> dict[str, Array]:
    """Train the neuron, and calibrate its decision value as log odds.

    Args:
        features: A float32 row for each voxel.
        is_vessel: The label of each.

    Returns:
        The arrays that `neuron_log_odds` takes.
    """
    bin_edges = _balanced_quantiles(features, is_vessel)
    sectors = _to_sectors(features, bin_edges)
    weights = _correct_errors(sectors, np.where(is_vessel, 1.0, -1.0))
    calibration = _platt_scaling(_decision_values(sectors, weights), is_vessel)
    return {"borders": bin_edges, "weights": weights, "calibration": calibration}


def neuron_log_odds(arrays: Arrays, features: Array) -> Array:
    """log(P_in / P_out) for each row of `features`."""
    count = features.shape[1]
    bin_edges = array_of(arrays, "borders", np.float32, count, _SECTORS - 1)
    weights = array_of(arrays, "weights", complex, count + 1)
    slope, offset = array_of(arrays, "calibration", np.float32, 2)
    return slope * _decision_values(_to_sectors(features, bin_edges), weights).astype("f") + offset


def _balanced_quantiles(features: Array, is_vessel: Array) -> Array:
    """A row of bin edges for each feature, as if both classes were equally common."""
    ranks = (np.arange(_CLASS_QUANTILES) + 0.5) / _CLASS_QUANTILES
    bin_edges = np.empty((features.shape[1], _SECTORS - 1), np.float32)
    for edges, column in zip(bin_edges, features.T, strict=True):
        classes = (np.sort(column[members]) for members in (is_vessel, ~is_vessel))
        pooled = np.concatenate([each[(ranks * len(each)).astype(int)] for each in classes])
        edges[:] = np.quantile(pooled, np.arange(1, _SECTORS) / _SECTORS)
    return bin_edges


def _to_sectors(features: Array, bin_edges: Array) -> Array:
    sectors = np.empty(features.shape, np.uint8)
    in_parallel(_kernels.bin_features, len(sectors), features, bin_edges, sectors)
    return sectors


def _decision_values(sectors: Array, weights: Array) -> Array:
    """Im z for each row. The last weight is w_0."""
    sums = np.empty(len(sectors), complex)
    in_parallel(_kernels.weighted_sums, len(sectors), sectors, _CIRCLE, weights, sums)
    return sums.imag


def _correct_errors(sectors: Array, targets: Array) -> Array:
    """Error-correction learning in batch form, for `targets` of 1 and -1.

    Each iteration corrects, by least squares, all sums that lie within the margin or on the wrong
    side. That is Newton's method on the squared hinge loss, which has one minimum. Correcting one
    voxel at a time never converges where classes overlap, and amplifies rounding errors.
    scikit-learn's `LinearSVC` finds the same minimum, but needs all inputs at once as floats: 560
    MB for a million voxels, and a copy.
    """
    count = sectors.shape[1]
    decay = _WEIGHT_DECAY * len(sectors)

    def as_complex(real: Array) -> Array:  # Im(w x) = Re w Im x + Im w Re x
        return np.append(real[:count], 0) + 1j * real[count:]

    def evaluate(real: Array) -> tuple[float, Array]:
        errors = (_MARGIN - targets * _decision_values(sectors, as_complex(real))).clip(0)
        return float(errors @ errors + decay * real @ real), np.flatnonzero(errors)

    real = np.zeros(2 * count + 1)
    loss, wrong = evaluate(real)
    for _ in range(_MAX_ITERATIONS):
        normal, right_side = decay * np.eye(len(real)), np.zeros(len(real))
        for start in range(0, len(wrong), _BLOCK_ROWS):
            rows = wrong[start : start + _BLOCK_ROWS]
            block = sectors[rows]
            inputs = np.hstack([_CIRCLE.imag[block], _CIRCLE.real[block], np.ones((len(rows), 1))])
            normal += inputs.T @ inputs
            right_side += inputs.T @ (_MARGIN * targets[rows])
        step = np.linalg.solve(normal, right_side) - real
        while np.abs(step).max() > _TOLERANCE and (trial := evaluate(real + step))[0] >= loss:
            step /= 2
        if np.abs(step).max() <= _TOLERANCE:
            break
        real, (loss, wrong) = real + step, trial
    return as_complex(real)


def _platt_scaling(values: Array, is_vessel: Array) -> Array:
    """Slope and offset of the log odds. Platt's soft targets bound them if the classes part."""
    from sklearn.linear_model import LogisticRegression

    positives, negatives = np.count_nonzero(is_vessel), np.count_nonzero(~is_vessel)
    targets = np.where(is_vessel, (positives + 1) / (positives + 2), 1 / (negatives + 2))
    # A soft target is the same value under both labels, weighted.
    model = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-8).fit(
        np.tile(values, 2)[:, None],
        np.repeat([True, False], len(values)),
        sample_weight=np.concatenate([targets, 1 - targets]),
    )
    return np.array([model.coef_.item(), model.intercept_.item()])
