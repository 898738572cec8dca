"""The cheap first stage of a scan: every deflection that is large enough to be a sharp wave."""

import numpy as np
import torch
from scipy.signal import find_peaks

from neobench.signals.resample import resample
from neobench.support.arrays import Array
from neobench_baselines.sharp_waves.segments import RATE_HZ
from neobench_baselines.sharp_waves.wavelet import wavelet_transform

# Three quarters of the smallest sharp wave of abbasi2024 section 2.3, which is 20 µV.
LEAST_UV = 15.0
# The longest sharp wave. Of two deflections closer than this, the larger is kept.
APART_S = 0.25
# The base of a wave, and the scale that is matched to it.
_WIDTHS_S = (0.07, 0.13, 0.25)
_SCALES = tuple(width_s * RATE_HZ / 3 for width_s in _WIDTHS_S)


def _gains() -> Array:
    """What a triangle of 1 µV gives at its own scale."""
    half = round(max(_WIDTHS_S) * RATE_HZ)
    time_s = torch.arange(-half, half + 1) / RATE_HZ
    triangles = (1 - 2 * time_s.abs() / torch.tensor(_WIDTHS_S)[:, None]).clamp(min=0)
    return wavelet_transform(triangles, _SCALES)[..., half].diagonal().numpy()


def deflections(samples_uv: Array, rate_hz: float, least_uv: float) -> tuple[Array, Array]:
    """The time in seconds and the signed height in µV of each peak of one channel.

    A height is that of the triangle, 70 to 250 ms wide, that would match the wavelet as well.
    The edge of a gap or of the signal can itself give a peak.
    """
    samples = np.nan_to_num(resample(samples_uv, rate_hz, RATE_HZ), posinf=0, neginf=0)
    heights = wavelet_transform(torch.from_numpy(samples), _SCALES).numpy() / _gains()[:, None]
    peaks, _ = find_peaks(abs(heights).max(axis=0), height=least_uv, distance=APART_S * RATE_HZ)
    return peaks / RATE_HZ, heights[abs(heights[:, peaks]).argmax(axis=0), peaks]
