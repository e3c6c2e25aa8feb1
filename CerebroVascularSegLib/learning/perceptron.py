"""A perceptron with two hidden layers, on a voxel's features and the patch around it."""

from collections.abc import Callable

import numpy as np

from ..core.model import Arrays, array_of
from ..core.progress import Progress
from ..core.volume import Array
from .networks import fit_scaler, scale_features

_HIDDEN_UNITS = (96, 48)  # 32,000 weights, which classify a head's candidates in seconds.
_BATCH = 512  # Voxels. Vessels are rare, so a smaller batch would often hold none.
_BATCHES_PER_ROUND = 16  # Between two reports of progress, and two mirrorings.
_EPOCHS = 10  # How often each voxel is seen, on average.
_FEWEST_ROUNDS = 24  # So that a few scribbles are learned too.
_LEARNING_RATE = 2e-3  # Twice Adam's usual one, as the averaging removes the jitter.
_L2_PENALTY = 1e-2  # Against overfitting a few scans.
_BLOCK_ROWS = 8192  # Voxels classified at once: 9 MB of inputs.


def fit_perceptron(
    features: Array, patches: Array, is_vessel: Array, progress: Progress
) -> dict[str, Array]:
    """Learn by Adam.

    Every second round sees the patches mirrored. The result is the mean of the weights over the
    second half of the rounds, which is steadier than any one of them.

    Args:
        features: A row for each voxel.
        patches: Cubes for each voxel, whose last axis runs left to right.
        is_vessel: The label of each.
        progress: Receives the fraction done and the stage.

    Returns:
        The arrays that `perceptron_log_odds` takes.
    """
    from sklearn.neural_network import MLPClassifier
    from threadpoolctl import threadpool_limits

    arrays = fit_scaler(features)
    size = _BATCH * _BATCHES_PER_ROUND
    rounds = max(_EPOCHS * len(is_vessel) // size, _FEWEST_ROUNDS)
    rng = np.random.default_rng(0)
    net = MLPClassifier(
        _HIDDEN_UNITS,
        batch_size=_BATCH,
        learning_rate_init=_LEARNING_RATE,
        alpha=_L2_PENALTY,
        random_state=0,
    )
    with threadpool_limits(1):  # The products are too small to share among threads.
        for done in range(rounds):
            progress(done / rounds, "Training the network")
            rows = rng.integers(len(is_vessel), size=size)
            seen = patches[rows, ..., ::-1] if done % 2 else patches[rows]
            net.partial_fit(
                _stack_inputs(arrays, features[rows], seen), is_vessel[rows], classes=[False, True]
            )
            if done >= rounds // 2:
                for depth, parts in enumerate(zip(net.coefs_, net.intercepts_, strict=True), 1):
                    share = np.vstack(parts) / np.float32(rounds - rounds // 2)
                    arrays[f"layer_{depth}"] = arrays.get(f"layer_{depth}", 0) + share
    return arrays


def perceptron_log_odds(
    arrays: Arrays, features: Array, patches: Callable[[slice], Array]
) -> Array:
    """The log odds of vessel. `patches` gives those of some rows, as all would fill the memory.

    A layer has a row for each input, and a last one of biases.
    """
    result = np.empty(len(features), np.float32)
    for start in range(0, len(features), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        values = _stack_inputs(arrays, features[rows], patches(rows))
        for depth, outputs in enumerate((None, None, 1), 1):
            layer = array_of(arrays, f"layer_{depth}", np.float32, values.shape[1] + 1, outputs)
            sums = values @ layer[:-1] + layer[-1]
            values = np.maximum(sums, 0)
        result[rows] = sums[:, 0]
    return result


def _stack_inputs(arrays: Arrays, features: Array, patches: Array) -> Array:
    flat = patches.reshape(len(patches), -1)
    return np.hstack([scale_features(arrays, features), flat], dtype=np.float32)
