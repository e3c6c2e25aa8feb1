"""A random forest or one decision tree: scikit-learn grows it, and a kernel applies it.

A scikit-learn forest can be stored only as a pickle, which runs code when it is read.
"""

import numpy as np

from ..core.model import Arrays, array_of, damaged_model
from ..core.threads import in_parallel, thread_count
from ..core.volume import Array
from . import _kernels

_TREES = 48  # Time and file size grow with it, and the vote already moves in steps of 2%.
_SMALLEST_LEAF = 5  # Voxels, so that a leaf gives a probability and not one voxel's label.
_SMALLEST_SINGLE_LEAF = 40  # Voxels, for a tree that has no others to average with.
_BOOTSTRAP_SHARE = 0.5  # Of the voxels, for each tree. Neighbouring voxels are much alike.


def fit_trees(features: Array, is_vessel: Array, *, forest: bool) -> dict[str, Array]:
    """Grow a `forest`, or one tree, on a row of `features` and a label for each voxel.

    Returns:
        All nodes in one table, in which a child always comes after its parent.
    """
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.tree import DecisionTreeClassifier

    if forest:
        grower = RandomForestClassifier(
            _TREES,
            min_samples_leaf=_SMALLEST_LEAF,
            max_samples=_BOOTSTRAP_SHARE,
            n_jobs=thread_count(),
            random_state=0,
        )
        trees = [each.tree_ for each in grower.fit(features, is_vessel).estimators_]
    else:
        single = DecisionTreeClassifier(min_samples_leaf=_SMALLEST_SINGLE_LEAF, random_state=0)
        trees = [single.fit(features, is_vessel).tree_]
    roots = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])
    nodes, values = [], []
    for root, tree in zip(roots, trees, strict=True):
        leaf, counts = tree.children_left < 0, tree.value[:, 0]
        children = np.column_stack([tree.children_left, tree.children_right]) + root
        nodes.append(np.where(leaf[:, None], -1, np.column_stack([tree.feature, children])))
        values.append(np.where(leaf, counts[:, 1] / counts.sum(axis=1), tree.threshold))
    return {
        "tree_roots": roots.astype(np.int32),
        "tree_nodes": np.concatenate(nodes).astype(np.int32),
        "tree_values": np.concatenate(values).astype(np.float32),
    }


def tree_probability(arrays: Arrays, features: Array) -> Array:
    """The trees' mean probability of vessel, for each row of `features`."""
    roots = array_of(arrays, "tree_roots", np.int32, None)
    nodes = array_of(arrays, "tree_nodes", np.int32, None, 3)
    values = array_of(arrays, "tree_values", np.float32, len(nodes))
    splits = np.flatnonzero(nodes[:, 0] >= 0)
    if (
        not 0 <= roots.min() <= roots.max() < len(nodes)
        or nodes[:, 0].max() >= features.shape[1]
        or (nodes[splits, 1:] <= splits[:, None]).any()
        or (nodes[splits, 1:] >= len(nodes)).any()
    ):
        raise damaged_model("tree_nodes")
    result = np.zeros(len(features), np.float32)
    blocks = -(-len(features) // _kernels.BLOCK)
    in_parallel(_kernels.vote, blocks, features, roots, nodes, values, result)
    return result
