"""The models. Each learns from the recordings marked `train` alone, and scores all; higher is worse."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.common.arrays import Floats, Mask
from analysis.dips.discriminant import load_weights, remember
from analysis.scores.replay import SCORE_ITEMS
from analysis.study.models.fisher import ALL_DIPS, choose_tau, fit_weights, sweep_tau, y_of
from analysis.study.models.network import network_odds
from analysis.study.models.perceptron import ominous_shares, train_perceptron
from analysis.study.models.ridge import filled, ridge_path, standardised
from analysis.study.sample import Sample, training_sets

RIDGE_PENALTIES = (300.0, 100.0, 30.0, 10.0)
EARLIER_SCALE = 1 / 3  # the folds may put the last half hour first, as a blood gas reflects it most

_COUPLING = ("significant_share", "vaf_pct", "output_sd_bpm", "t_min_s", "gain_bpm_per_mmhg")
_ITEMS = tuple(f"{part}points_{item}" for part in ("", "final_") for item in SCORE_ITEMS)
# Length and signal loss are left out: they tell of the ward's habits rather than of the fetus.
_LEVELS = (
    *("baseline_bpm", "fluctuation_bpm", "ltv_bpm", "ominous_share", "y_mean", "y_max", "z_max"),
    *("fhr_score_mean", "fhr_score_max", "hypoxia_index", "sinusoidal_share", "lost_variability_share"),
    "ab_ratio",
)
_FINAL = (
    *(f"final_{name}_bpm" for name in ("baseline_min", "baseline_max", "median", "depth", "rise")),
    *("final_fluctuation_bpm", "final_step_bpm", "final_stv_ms", "final_ltv_ms"),
    *("final_acceleration_capacity_ms", "final_deceleration_capacity_ms"),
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
    return lambda sample, train, _: filled(sample.features[name][:, None], train)[:, 0]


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


def _ridge(values: Floats, scalings: Floats, sample: Sample, train: Mask, rng: np.random.Generator) -> Floats:
    """Logistic regression whose penalty is chosen in folds of the training recordings.

    So is a row of `scalings`, by which the standardised columns are multiplied; a smaller one is shrunk more.
    """
    inner_values, labels = values[train], sample.pathological[train]
    losses = np.zeros((len(scalings), len(RIDGE_PENALTIES)))
    for inner in training_sets(labels, sample.patient[train], rng):
        inputs = standardised(inner_values, inner)
        for loss, scaling in zip(losses, scalings, strict=True):
            odds = ridge_path(inputs * scaling, labels, inner, RIDGE_PENALTIES)
            loss += np.logaddexp(0, np.where(labels, -odds, odds))[:, ~inner].sum(axis=1)
    row, column = divmod(int(losses.argmin()), len(RIDGE_PENALTIES))
    inputs = standardised(values, train) * scalings[row]
    return np.asarray(ridge_path(inputs, sample.pathological, train, [RIDGE_PENALTIES[column]])[0])


def _columns(sample: Sample, names: tuple[str, ...]) -> Floats:
    return np.column_stack([sample.features[name] for name in names])


def _coupling(sample: Sample, train: Mask, rng: np.random.Generator) -> Floats:
    return _ridge(_columns(sample, _COUPLING), np.ones((1, len(_COUPLING))), sample, train, rng)


def _network(sample: Sample, train: Mask, rng: np.random.Generator) -> Floats:
    return network_odds(standardised(_columns(sample, _ITEMS), train), sample.pathological, train, rng)


def _perceptron(sample: Sample, train: Mask, rng: np.random.Generator) -> Floats:
    return filled(ominous_shares(sample, train_perceptron(sample, train, rng))[:, None], train)[:, 0]


def _duration(sample: Sample, train: Mask, _: np.random.Generator) -> Floats:
    length = standardised(sample.features["whole_s"][:, None], train)
    return np.asarray(ridge_path(length, sample.pathological, train, [1.0])[0])


def _covariates(sample: Sample, train: Mask, rng: np.random.Generator) -> Floats:
    return _ridge(sample.covariates, np.ones((1, sample.covariates.shape[1])), sample, train, rng)


def _everything(sample: Sample, train: Mask, rng: np.random.Generator, *, covariates: bool = False) -> Floats:
    hours = sample.features["recorded_s"] * sample.features["signal_share"] / 3600
    first = np.column_stack([_columns(sample, _FINAL), *([sample.covariates] if covariates else [])])
    values = np.column_stack(
        [
            first,
            _columns(sample, _LEVELS + _COUPLING + _ITEMS),
            _columns(sample, _PER_HOUR) / hours[:, None],
            *(sample.mean_of_dips(sample.dips[name]) for name in ALL_DIPS.parameters),
        ]
    )
    scalings = np.ones((2, values.shape[1]))
    scalings[1, first.shape[1] :] = EARLIER_SCALE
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
        "Cahill's, over the window",
        _feature("deceleration_area_bpm_s"),
        "dips",
    ),
    Model("coupling", "Coupling", "ridge regression on Warrick's parameters", _coupling, "vaf_pct", True),
    Model("network", "Small network", "4 hidden units on the FHR score's items", _network, "ltv_bpm", True),
    Model(
        "perceptron",
        "Trained perceptron",
        "share of contractions that it finds ominous",
        _perceptron,
        "contractions",
        True,
    ),
    Model("figo", "FIGO class", "of the last half hour", _feature("figo_class"), "baseline_bpm"),
    Model(
        "duration", "Duration", "a control: the whole recording's length alone", _duration, "whole_s", True
    ),
    Model("combined", "Combined", "ridge regression on all features", _everything, "baseline_bpm", True),
)
COVARIATE_MODELS = (
    Model("covariates", "Covariates", "ridge regression on them alone", _covariates, "baseline_bpm", True),
    Model(
        "adjusted",
        "With covariates",
        "the combined model with them",
        partial(_everything, covariates=True),
        "baseline_bpm",
        True,
    ),
)
