"""EEG at 64 Hz behind a 30 Hz low-pass, for both Raurale networks (raurale2021 section 3.1)."""

import numpy as np
from scipy.signal import firwin, oaconvolve

from neobench.signals.cache import cached
from neobench.signals.recording import Recording
from neobench.signals.resample import finite_runs, resample
from neobench.support.arrays import Float32

RATE_HZ = 64.0
_FILTER_RATE_HZ = 256.0
_CUT_OFF_HZ = 30.0
_TAPS = 4001
_STEP = round(_FILTER_RATE_HZ / RATE_HZ)


@cached
def downsampled(recording: Recording) -> Float32:
    """(channels, samples). The filter has zero phase, and each stretch between gaps is mirrored."""
    samples = resample(recording.read(), recording.rate_hz, _FILTER_RATE_HZ)
    taps = firwin(_TAPS, _CUT_OFF_HZ, window="hamming", fs=_FILTER_RATE_HZ).astype(np.float32)
    out = np.full(samples[:, ::_STEP].shape, np.nan, np.float32)
    for channel, target in zip(samples, out, strict=True):
        for start, stop in finite_runs(channel):
            padded = np.pad(channel[start:stop], _TAPS // 2, "reflect")
            kept = oaconvolve(padded, taps, "valid")[-start % _STEP :: _STEP]
            target[-(-start // _STEP) :][: len(kept)] = kept
    return out
