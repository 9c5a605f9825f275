"""Fit boosted trees with scikit-learn, and keep them in the form that the analysis reads."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from analysis.common.trees import Trees


def fit_trees(rows, labels, weights=None, *, depth, **options):
    model = HistGradientBoostingClassifier(max_depth=depth, early_stopping=False, random_state=0, **options)
    model.fit(rows, labels, sample_weight=weights)
    inner, count = 2**depth - 1, model.n_iter_
    trees = Trees(
        np.zeros((count, inner), np.intp), np.full((count, inner), np.inf), np.zeros((count, inner + 1))
    )

    def copy(tree, nodes, source, target):
        node = nodes[source]
        if target >= inner:
            trees.leaves[tree, target - inner] = node["value"]
        elif node["is_leaf"]:  # an early leaf: nothing is over an infinite threshold
            copy(tree, nodes, source, 2 * target + 1)
        else:
            trees.features[tree, target] = node["feature_idx"]
            trees.thresholds[tree, target] = node["num_threshold"]
            copy(tree, nodes, node["left"], 2 * target + 1)
            copy(tree, nodes, node["right"], 2 * target + 2)

    for tree, (predictor,) in enumerate(model._predictors):
        copy(tree, predictor.nodes, 0, 0)
    trees.leaves[0] += model._baseline_prediction.item()
    np.testing.assert_allclose(
        trees.probability(rows[:500]), model.predict_proba(rows[:500])[:, 1], atol=1e-9
    )
    return trees


def save_trees(trees, path):
    features, leaves = trees.features.astype(np.uint8), trees.leaves.astype(np.float32)
    np.savez_compressed(path, features=features, thresholds=trees.thresholds, leaves=leaves)
