"""neobench run demo --model examples/lightning_model.py:Net --set steps=100"""

import pytorch_lightning as pl
import torch
from torch import nn

from neobench_baselines import from_torch


class SpectrumNet(pl.LightningModule):
    """A perceptron on a window's log spectrum, with its own loss, optimiser and schedule."""

    def __init__(self, channels, samples, classes):
        super().__init__()
        self.layers = nn.Sequential(
            nn.BatchNorm1d(channels * 12), nn.Linear(channels * 12, 16), nn.Tanh()
        )
        self.head = nn.Linear(16, classes)

    def forward(self, eeg_uv):
        power = torch.fft.rfft(eeg_uv.unfold(2, 32, 16))[..., 1:13].abs().square().mean(dim=2)
        return self.head(self.layers((power + 1e-3).log().flatten(1)))

    def training_step(self, batch, _index):
        windows, classes = batch
        return nn.functional.cross_entropy(self(windows), classes, label_smoothing=0.05)

    def configure_optimizers(self):
        optimizer = torch.optim.Adam(self.parameters())
        steps = self.trainer.estimated_stepping_batches
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.03, total_steps=steps)
        return [optimizer], [{"scheduler": schedule, "interval": "step"}]


Net = from_torch(SpectrumNet, rate_hz=32, window_s=10)
