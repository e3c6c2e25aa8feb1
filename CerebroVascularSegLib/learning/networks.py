"""The patent's other classifiers. Each is one hidden layer and a logistic output."""

import warnings

import numpy as np
from scipy import special

from ..core.model import Arrays, array_of
from ..core.volume import Array

_HIDDEN, _CENTRES = 32, 256
_MOST_POINTS = 60_000
_ROWS = 50_000


def fit_network(features: Array, vessel: Array, kind: str) -> dict[str, Array]:
    """Fit an "svm", a "network", or an "autoencoder" with a softmax on its code."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegression
    from sklearn.neural_network import MLPClassifier, MLPRegressor

    stride = -(-len(vessel) // _MOST_POINTS)
    rows = np.concatenate([np.flatnonzero(vessel == each)[::stride] for each in (False, True)])
    features, vessel = features[rows], vessel[rows]
    arrays = standard_scale(features)
    inputs = standard(arrays, features)
    training = {"hidden_layer_sizes": _HIDDEN, "max_iter": 40, "random_state": 0}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        if kind == "svm":
            return arrays | _fit_svm(inputs, vessel)
        if kind == "network":
            net = MLPClassifier(**training).fit(inputs, vessel)
            output = np.append(net.coefs_[1], net.intercepts_[1])
        else:
            net = MLPRegressor(**training).fit(inputs, inputs)
            code = np.maximum(inputs @ net.coefs_[0] + net.intercepts_[0], 0)
            softmax = LogisticRegression(max_iter=300).fit(code, vessel)
            output = np.append(softmax.coef_, softmax.intercept_)
    return arrays | {"hidden": np.vstack([net.coefs_[0], net.intercepts_[0]]), "output": output}


def network_probability(arrays: Arrays, features: Array, kind: str) -> Array:
    """The probability of vessel."""
    count = features.shape[1]
    hidden = array_of(arrays, "hidden", np.float32, count + (kind != "svm"), None)
    output = array_of(arrays, "output", np.float32, hidden.shape[1] + 1)
    result = np.empty(len(features), np.float32)
    for start in range(0, len(features), _ROWS):
        inputs = standard(arrays, features[start : start + _ROWS])
        if kind == "svm":
            layer = _likeness(inputs, hidden)
        else:
            layer = np.maximum(inputs @ hidden[:-1] + hidden[-1], 0)
        result[start : start + _ROWS] = special.expit(layer @ output[:-1] + output[-1])
    return result


def _fit_svm(inputs: Array, vessel: Array) -> dict[str, Array]:
    """A Gaussian kernel on a fixed set of centres: all support vectors would be too slow."""
    from sklearn.linear_model import LogisticRegression
    from sklearn.svm import LinearSVC

    rng = np.random.default_rng(0)
    rows = [rng.choice(np.flatnonzero(vessel == each), _CENTRES // 2) for each in (False, True)]
    centres = inputs[np.concatenate(rows)].T
    layer = _likeness(inputs, centres)
    svm = LinearSVC(dual=False, max_iter=50).fit(layer, vessel)
    platt = LogisticRegression().fit(svm.decision_function(layer)[:, None], vessel)
    output = platt.coef_.item() * np.append(svm.coef_, svm.intercept_)
    output[-1] += platt.intercept_.item()
    return {"hidden": centres, "output": output}


def _likeness(inputs: Array, centres: Array) -> Array:
    squares = (inputs**2).sum(axis=1)[:, None] - 2 * inputs @ centres + (centres**2).sum(axis=0)
    return np.exp(-squares / np.float32(2 * inputs.shape[1]))


def standard_scale(features: Array) -> dict[str, Array]:
    """What `standard` needs."""
    return {"mean": features.mean(axis=0), "deviation": features.std(axis=0) + 1e-6}


def standard(arrays: Arrays, features: Array) -> Array:
    """Each feature in deviations from its mean, with the long tails drawn in."""
    mean, deviation = (
        array_of(arrays, name, np.float32, features.shape[1]) for name in ("mean", "deviation")
    )
    return np.arcsinh((features - mean) / np.maximum(deviation, np.float32(1e-6)))
