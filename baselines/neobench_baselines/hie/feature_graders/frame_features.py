"""The 55 features of Ahmed 2016 for frames of 8 s at 32 Hz: frequency, time and information."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from neobench.support.arrays import Array, Float32
from neobench_baselines.hie.feature_graders.summaries import moments

RATE_HZ = 32.0
FRAME_S = 8.0
_LENGTH = round(RATE_HZ * FRAME_S)
_TOP_HZ = 12
_EDGES_FROM_HZ = 0.5
_EDGE_SHARES = (0.8, 0.9, 0.95)
_BAND_HZ = 2
_AR_ORDERS = 9
_HISTOGRAM_BINS = 16
_EMBEDDING = 20
_FLAT_UV = 1e-4
_DAUBECHIES_4 = (
    *(0.2303778133, 0.7148465706, 0.6308807679, -0.0279837694),
    *(-0.1870348117, 0.0308413818, 0.0328830117, -0.0105974018),
)
_FREQUENCIES_HZ = np.fft.rfftfreq(_LENGTH, 1 / RATE_HZ)
_BAND_LOWS_HZ = range(_TOP_HZ - _BAND_HZ + 1)

NAMES = (
    *("total_power", "peak_hz", *(f"edge_{share * 100:.0f}_hz" for share in _EDGE_SHARES)),
    *(f"power_{low}_{low + _BAND_HZ}" for low in _BAND_LOWS_HZ),
    *(f"share_{low}_{low + _BAND_HZ}" for low in _BAND_LOWS_HZ),
    *("spectral_entropy", "wavelet_energy"),
    *("curve_length", "extrema", "rms", "activity", "mobility", "complexity"),
    *("crossings", "slope_crossings", "curvature_crossings", "skewness", "kurtosis"),
    *("nonlinear_energy", "slope_variance", "curvature_variance"),
    *(f"ar_error_{order}" for order in range(1, _AR_ORDERS + 1)),
    *("shannon_entropy", "svd_entropy", "fisher_information"),
)


def _entropy_nats(shares: Array) -> Array:
    entropy: Array = -np.vecdot(shares, np.log(np.maximum(shares, np.finfo(np.float32).tiny)))
    return entropy


def _spectral(frames: Array) -> list[Array]:
    hz = _FREQUENCIES_HZ
    # One-sided, and scaled so that the bins add up to the mean square.
    sides = np.where((hz == 0) | (hz == RATE_HZ / 2), 1, 2) / _LENGTH**2
    power = abs(rfft(frames)) ** 2 * sides.astype(np.float32)
    total = power[:, hz <= _TOP_HZ].sum(axis=1)
    within = (hz >= _EDGES_FROM_HZ) & (hz <= _TOP_HZ)
    running = power[:, within].cumsum(axis=1)
    edges = [hz[within][(running >= s * running[:, -1:]).argmax(axis=1)] for s in _EDGE_SHARES]
    members = np.array([(hz >= low) & (hz <= low + _BAND_HZ) for low in _BAND_LOWS_HZ], np.float32)
    bands = members @ power.T
    entropy = _entropy_nats(power / power.sum(axis=1, keepdims=True)) / np.log(2)
    return [total, hz[power.argmax(axis=1)], *edges, *bands, *(bands / total), entropy]


@cache
def _wavelet_detail() -> Float32:
    """The Daubechies-4 detail of level 4, which is 1–2 Hz, as a matrix."""
    low = np.array(_DAUBECHIES_4)
    matrix = np.eye(_LENGTH)
    for taps in (low, low, low, low[::-1] * (-1) ** np.arange(len(low))):
        mirrored = np.pad(matrix, [(0, 0), (len(taps) - 1,) * 2], "symmetric")
        matrix = sliding_window_view(mirrored, len(taps), axis=1)[:, 1::2] @ taps
    return matrix.astype(np.float32)


def _sign_changes(rows: Array) -> Array:
    negative = rows < 0
    changes: Array = np.count_nonzero(negative[:, 1:] != negative[:, :-1], axis=1)
    return changes


def _temporal(frames: Array) -> list[Array]:
    slope = np.diff(frames)
    curvature = np.diff(slope)
    mean, deviation, skewness, kurtosis = moments(frames)
    slope_variance, curvature_variance = slope.var(axis=1), curvature.var(axis=1)
    mobility = np.sqrt(slope_variance) / deviation
    inner = frames[:, 1:-1]
    return [
        abs(slope).sum(axis=1),
        np.count_nonzero(slope[:, 1:] * slope[:, :-1] < 0, axis=1),
        np.hypot(mean, deviation),
        *(deviation**2, mobility, np.sqrt(curvature_variance / slope_variance) / mobility),
        *map(_sign_changes, (frames, slope, curvature)),
        *(skewness, kurtosis),
        (np.vecdot(inner, inner) - np.vecdot(frames[:, :-2], frames[:, 2:])) / inner.shape[1],
        *(slope_variance, curvature_variance),
    ]


def _autoregressive_errors(frames: Array) -> list[Array]:
    """Yule–Walker fits to the first half, by Levinson's recursion, tried on the second half."""
    half = _LENGTH // 2
    centred = frames - frames[:, :half].mean(axis=1, keepdims=True)
    first = centred[:, :half].astype(float)
    lags = np.array([np.vecdot(first[:, k:], first[:, : half - k]) for k in range(_AR_ORDERS + 1)])
    filters = np.zeros((_AR_ORDERS + 1, _AR_ORDERS + 1, len(frames)))
    filters[:, 0], remaining = 1, lags[0]
    for order in range(1, _AR_ORDERS + 1):
        before = filters[order - 1, : order + 1]
        reflection = -(before * lags[order::-1]).sum(axis=0) / remaining
        filters[order, : order + 1] = before + reflection * before[::-1]
        remaining = remaining * (1 - reflection**2)
    delayed = sliding_window_view(centred[:, half - _AR_ORDERS :], half, axis=1)[:, ::-1].copy()
    errors = filters.transpose(2, 0, 1).astype(np.float32, order="C") @ delayed
    variances = np.vecdot(errors, errors) / half - (errors @ np.full(half, 1 / half, "f4")) ** 2
    # Order 0 leaves the signal itself.
    return list(variances.T[1:] / variances[:, 0])


def _shannon_entropy(frames: Array) -> Array:
    lowest = frames.min(axis=1, keepdims=True)
    width = (frames.max(axis=1, keepdims=True) - lowest) / _HISTOGRAM_BINS
    bins = ((frames - lowest) / width).astype(np.int64).clip(0, _HISTOGRAM_BINS - 1)
    bins += _HISTOGRAM_BINS * np.arange(len(frames))[:, None]
    counts = np.bincount(bins.ravel(), minlength=_HISTOGRAM_BINS * len(frames))
    shares = counts.reshape(-1, _HISTOGRAM_BINS) / _LENGTH
    entropy: Array = _entropy_nats(shares) + np.log(width[:, 0])
    return entropy


def _embedding_measures(frames: Array) -> list[Array]:
    """The singular values come from the Gram matrix, each of whose rows follows from the last."""
    samples, rows = frames.astype(float), _LENGTH - _EMBEDDING + 1
    gram = np.zeros((_EMBEDDING, _EMBEDDING, len(frames)))
    gram[0] = np.vecdot(sliding_window_view(samples, rows, axis=1), samples[:, None, :rows]).T
    head, tail = samples[:, : _EMBEDDING - 1].T.copy(), samples[:, rows:].T.copy()
    for i in range(_EMBEDDING - 1):
        gram[i + 1, i + 1 :] = gram[i, i:-1] - head[i] * head[i:] + tail[i] * tail[i:]
    squares = np.linalg.eigvalsh(gram.transpose(2, 0, 1), "U")[:, ::-1]
    values = np.sqrt(np.maximum(squares, squares[:, :1] * np.finfo(float).eps))
    shares = values / values.sum(axis=1, keepdims=True)
    return [_entropy_nats(shares) / np.log(2), (np.diff(shares) ** 2 / shares[:, :-1]).sum(axis=1)]


def frame_features(frames: Array) -> Float32:
    """(frames, 55) from (frames, 256) in µV. All are NaN for a frame with a gap or a flat half."""
    halves = abs(frames).reshape(len(frames), 2, _LENGTH // 2).mean(axis=2)
    usable = (halves >= _FLAT_UV).all(axis=1)
    kept = np.asarray(frames[usable], np.float32)
    features = np.full((len(frames), len(NAMES)), np.nan, np.float32)
    with np.errstate(divide="ignore", invalid="ignore"):
        features[usable] = np.column_stack(
            [
                *_spectral(kept),
                ((kept @ _wavelet_detail()) ** 2).mean(axis=1),
                *_temporal(kept),
                *_autoregressive_errors(kept),
                _shannon_entropy(kept),
                *_embedding_measures(kept),
            ]
        )
    features[~np.isfinite(features).all(axis=1)] = np.nan
    return features
