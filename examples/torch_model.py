"""neobench run demo --model examples/torch_model.py:Net"""

from torch import nn

from neobench_baselines import from_torch


class TinyNet(nn.Module):
    """One convolution, averaged over time."""

    def __init__(self, channels, classes):
        super().__init__()
        self.filters, self.head = nn.Conv1d(channels, 16, 9, stride=2), nn.Linear(16, classes)

    def forward(self, eeg_uv):
        return self.head((self.filters(eeg_uv / 25).abs().mean(dim=2) + 1e-3).log())


Net = from_torch(
    lambda channels, samples, classes: TinyNet(channels, classes),
    rate_hz=32,
    window_s=10,
    band_hz=(0.5, 12),
    learning_rate=0.02,
)
