"""The continuous wavelet transform with the second derivative of a Gaussian, `gaus2`."""

import math
from functools import lru_cache

import torch
from scipy.fft import next_fast_len
from torch import Tensor

# This many scales from its centre, the wavelet is below the precision of float32.
_REACH = 5


def gaus2(u: Tensor) -> Tensor:
    """The wavelet of unit energy. It is √2 narrower than the Mexican hat."""
    gain: float = 2 / math.sqrt(3) * (2 / math.pi) ** 0.25
    return gain * (1 - 2 * u**2) * torch.exp(-(u**2))


@lru_cache(maxsize=16)
def _responses(scales: tuple[float, ...], size: int) -> Tensor:
    lags = torch.fft.fftfreq(size, 1 / size, dtype=torch.float64)
    widths = torch.tensor(scales, dtype=torch.float64)[:, None]
    # The wavelet is even, so its spectrum is real.
    spectra: Tensor = torch.fft.rfft(gaus2(lags / widths) / widths.sqrt()).real
    return spectra.float()


def wavelet_transform(samples: Tensor, scales: tuple[float, ...]) -> Tensor:
    """From (..., samples) to (..., scales, samples), with zeros beyond both ends."""
    length, reach = samples.shape[-1], math.ceil(_REACH * max(scales))
    size = next_fast_len(max(length, reach) + reach + 1, real=True)
    spectra = torch.fft.rfft(samples, size).unsqueeze(-2)
    responses = _responses(scales, size).to(samples.device)
    coefficients: Tensor = torch.fft.irfft(spectra * responses, size)
    return coefficients[..., :length]
