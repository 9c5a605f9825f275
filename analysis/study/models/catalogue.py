"""The models. Each learns from the recordings marked `train` alone, and scores all; higher is worse."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from analysis.common.arrays import Floats, Mask
from analysis.dips.discriminant import load_weights, remember
from analysis.scores.replay import SCORE_ITEMS
from analysis.study.models.fisher import ALL_DIPS, choose_tau, column_medians, fit_weights, sweep_tau, y_of
from analysis.study.models.ridge import ridge_path
from analysis.study.sample import Sample, training_sets

RIDGE_PENALTIES = (300.0, 100.0, 30.0, 10.0)
EARLIER_SCALE = 1 / 3  # the folds may put the last half hour first, as a blood gas reflects it most
CLIP_SD = 3.0
HIDDEN_UNITS, WEIGHT_DECAY = 4, 3.0

_COUPLING = ("significant_share", "vaf_pct", "output_sd_bpm", "t_min_s", "gain_bpm_per_mmhg")
_ITEMS = tuple(f"{part}points_{item}" for part in ("", "final_") for item in SCORE_ITEMS)
# Length and signal loss are left out: they tell of the ward's habits rather than of the fetus.
_LEVELS = (
    *("baseline_bpm", "fluctuation_bpm", "ltv_bpm", "ominous_share", "y_mean", "y_max", "z_max"),
    *("fhr_score_mean", "fhr_score_max", "hypoxia_index", "sinusoidal_share", "lost_variability_share"),
    "ab_ratio",
)
_FINAL = tuple(
    f"final_{name}_bpm"
    for name in ("baseline_min", "baseline_max", "median", "depth", "rise", "fluctuation", "step")
)
_PER_HOUR = (
    *("dips", "early_dips", "late_dips", "variable_dips", "accelerations", "contractions"),
    "deceleration_area_bpm_s",
)

Scorer = Callable[[Sample, Mask, np.random.Generator], Floats]


@dataclass(frozen=True)
class Model:
    name: str
    title: str
    description: str
    score: Scorer
    needs: str
    """The feature that is missing or zero where a recording gives the model nothing to go on."""
    fitted: bool = False


def _feature(name: str) -> Scorer:
    return lambda sample, train, _: _filled(sample.features[name][:, None], train)[:, 0]


def _filled(values: Floats, train: Mask) -> Floats:
    return np.where(np.isfinite(values), values, column_medians(values[train]))


def _without_dips_lowest(scores: Floats, train: Mask) -> Floats:
    known = scores[train & np.isfinite(scores)]
    return np.where(np.isfinite(scores), scores, known.min() if len(known) else 0.0)


def _weights_1974(sample: Sample, train: Mask, _: np.random.Generator) -> Floats:
    return _without_dips_lowest(sample.mean_of_dips(y_of(sample, load_weights())), train)


def _fitted_y(sample: Sample, train: Mask, _: np.random.Generator) -> Floats:
    y = y_of(sample, fit_weights(sample, ALL_DIPS, train))
    return _without_dips_lowest(sample.mean_of_dips(y), train)


def _fitted_z(sample: Sample, train: Mask, _: np.random.Generator) -> Floats:
    y = y_of(sample, fit_weights(sample, ALL_DIPS, train))
    tau_s = choose_tau(sweep_tau(sample, np.where(train[sample.owner], y, np.nan)))
    return _without_dips_lowest(sample.max_of_dips(remember(y, sample.dip_clock_s, tau_s)), train)


def _standardised(values: Floats, train: Mask) -> Floats:
    values = _filled(values, train)
    spread = values[train].std(axis=0)
    return np.asarray(
        np.clip(
            (values - values[train].mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf), -CLIP_SD, CLIP_SD
        )
    )


def _ridge(values: Floats, scalings: Floats, sample: Sample, train: Mask, rng: np.random.Generator) -> Floats:
    """Logistic regression whose penalty is chosen in folds of the training recordings.

    So is a row of `scalings`, by which the standardised columns are multiplied; a smaller one is shrunk more.
    """
    inner_values, labels = values[train], sample.pathological[train]
    losses = np.zeros((len(scalings), len(RIDGE_PENALTIES)))
    for inner in training_sets(labels, sample.patient[train], rng):
        inputs = _standardised(inner_values, inner)
        for loss, scaling in zip(losses, scalings, strict=True):
            odds = ridge_path(inputs * scaling, labels, inner, RIDGE_PENALTIES)
            loss += np.logaddexp(0, np.where(labels, -odds, odds))[:, ~inner].sum(axis=1)
    row, column = divmod(int(losses.argmin()), len(RIDGE_PENALTIES))
    inputs = _standardised(values, train) * scalings[row]
    return np.asarray(ridge_path(inputs, sample.pathological, train, [RIDGE_PENALTIES[column]])[0])


def _columns(sample: Sample, names: tuple[str, ...]) -> Floats:
    return np.column_stack([sample.features[name] for name in names])


def _coupling(sample: Sample, train: Mask, rng: np.random.Generator) -> Floats:
    return _ridge(_columns(sample, _COUPLING), np.ones((1, len(_COUPLING))), sample, train, rng)


def _network(sample: Sample, train: Mask, rng: np.random.Generator) -> Floats:
    inputs = _standardised(_columns(sample, _ITEMS), train)
    network = MLPClassifier(
        (HIDDEN_UNITS,), "tanh", solver="lbfgs", alpha=WEIGHT_DECAY, random_state=int(rng.integers(2**31))
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the limit on iterations is part of the model
        network.fit(inputs[train], sample.pathological[train])
    return np.asarray(network.predict_proba(inputs)[:, 1])


def _everything(sample: Sample, train: Mask, rng: np.random.Generator) -> Floats:
    hours = sample.features["duration_s"] * sample.features["signal_share"] / 3600
    values = np.column_stack(
        [
            _columns(sample, _FINAL + _LEVELS + _COUPLING + _ITEMS),
            _columns(sample, _PER_HOUR) / hours[:, None],
            *(sample.mean_of_dips(sample.dips[name]) for name in ALL_DIPS.parameters),
        ]
    )
    scalings = np.ones((2, values.shape[1]))
    scalings[1, len(_FINAL) :] = EARLIER_SCALE
    return _ridge(values, scalings, sample, train, rng)


MODELS = (
    Model("weights_1974", "1974 weights", "mean Y of the dips with a lag over 20 s", _weights_1974, "y_mean"),
    Model("fitted_y", "Fitted Y", "mean Y of all dips, by Fisher's discriminant", _fitted_y, "dips", True),
    Model(
        "fitted_z", "Fitted Z", "highest Z, with fitted weights and time constant", _fitted_z, "dips", True
    ),
    Model(
        "ominous_share",
        "Ominous contractions",
        "their share, by Valenzuela's weights",
        _feature("ominous_share"),
        "contractions",
    ),
    Model(
        "fhr_score",
        "FHR score",
        "Maeda's, the highest of any 5 minutes",
        _feature("fhr_score_max"),
        "ltv_bpm",
    ),
    Model(
        "hypoxia_index", "Hypoxia index", "Maeda's, at the end", _feature("hypoxia_index"), "hypoxia_index"
    ),
    Model(
        "deceleration_area",
        "Deceleration area",
        "Cahill's, over the whole recording",
        _feature("deceleration_area_bpm_s"),
        "dips",
    ),
    Model("coupling", "Coupling", "ridge regression on Warrick's parameters", _coupling, "vaf_pct", True),
    Model("network", "Small network", "4 hidden units on the FHR score's items", _network, "ltv_bpm", True),
    Model("combined", "Combined", "ridge regression on all features", _everything, "baseline_bpm", True),
)
