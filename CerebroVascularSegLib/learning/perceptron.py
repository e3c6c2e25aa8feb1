"""A perceptron with two hidden layers, on a voxel's features and the patch around it."""

from collections.abc import Callable

import numpy as np

from ..core.model import Arrays, array_of
from ..core.progress import Progress
from ..core.volume import Array
from .networks import standard, standard_scale

_HIDDEN = (96, 48)
_BATCH, _BATCHES_PER_ROUND = 512, 16
_EPOCHS, _FEWEST_ROUNDS = 10, 24
_RATE, _DECAY = 2e-3, 1e-2
_ROWS = 8192


def fit_perceptron(
    features: Array, patches: Array, vessel: Array, progress: Progress
) -> dict[str, Array]:
    """Learn by Adam. `patches` holds cubes for each row, whose last axis runs left to right.

    Every second round sees the patches mirrored. The result is the mean of the weights over the
    second half of the rounds, which is steadier than any one of them.
    """
    from sklearn.neural_network import MLPClassifier
    from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

    arrays = standard_scale(features)
    size = _BATCH * _BATCHES_PER_ROUND
    rounds = max(_EPOCHS * len(vessel) // size, _FEWEST_ROUNDS)
    rng = np.random.default_rng(0)
    net = MLPClassifier(
        _HIDDEN, batch_size=_BATCH, learning_rate_init=_RATE, alpha=_DECAY, random_state=0
    )
    with threadpool_limits(1):  # The products are too small to share among threads.
        for done in range(rounds):
            progress(done / rounds, "Training the network")
            rows = rng.integers(len(vessel), size=size)
            seen = patches[rows, ..., ::-1] if done % 2 else patches[rows]
            net.partial_fit(
                _inputs(arrays, features[rows], seen), vessel[rows], classes=[False, True]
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
    for start in range(0, len(features), _ROWS):
        rows = slice(start, start + _ROWS)
        values = _inputs(arrays, features[rows], patches(rows))
        for depth, outputs in enumerate((None, None, 1), 1):
            layer = array_of(arrays, f"layer_{depth}", np.float32, values.shape[1] + 1, outputs)
            sums = values @ layer[:-1] + layer[-1]
            values = np.maximum(sums, 0)
        result[rows] = sums[:, 0]
    return result


def _inputs(arrays: Arrays, features: Array, patches: Array) -> Array:
    flat = patches.reshape(len(patches), -1)
    return np.hstack([standard(arrays, features), flat], dtype=np.float32)
