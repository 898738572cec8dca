"""neobench run clips --model examples/braindecode_net.py:EEGNet"""

from braindecode.models import EEGNetv4

from neobench_baselines import from_torch

EEGNet = from_torch(lambda c, s, k: EEGNetv4(c, k, s), rate_hz=32, window_s=8, band_hz=(0.5, 12))
