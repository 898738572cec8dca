"""neobench run demo --model examples/lightning_model.py:SpectrumNet --set epochs=80

It also has typed settings, and can save its weights, so `neobench predict` can use it.
"""

from dataclasses import dataclass

import numpy as np
import pytorch_lightning as pl
import torch
from safetensors.torch import load_model, save_model
from scipy.signal import spectrogram
from torch import nn
from torch.utils.data import DataLoader, TensorDataset

from neobench import prepare


def spectra(recordings):
    """For each recording, a low and a middle percentile of the log power at each frequency."""
    powers = [spectrogram(prepare(r, 32), nperseg=32, noverlap=0)[2][:, 1:13] for r in recordings]
    rows = [np.nanpercentile(power, [10, 50], axis=(0, 2)).ravel() for power in powers]
    return torch.tensor(np.log(np.array(rows) + 1e-3), dtype=torch.float32)


class SpectrumNet(pl.LightningModule):
    """A perceptron on an epoch's spectrum."""

    tasks = ("hie",)

    @dataclass(frozen=True)
    class Settings:
        epochs: int = 40
        learning_rate: float = 0.02

    def __init__(self, settings):
        super().__init__()
        self.settings = settings
        self.layers = nn.Sequential(nn.Linear(24, 16), nn.Tanh(), nn.Linear(16, 4))

    def training_step(self, batch, _index):
        return nn.functional.cross_entropy(self.layers(batch[0]), batch[1] - 1)

    def configure_optimizers(self):
        return torch.optim.Adam(self.parameters(), self.settings.learning_rate)

    def fit(self, recordings, labels):
        data = TensorDataset(spectra(recordings), torch.tensor(labels))
        trainer = pl.Trainer(max_epochs=self.settings.epochs, devices=1, barebones=True)
        trainer.fit(self, DataLoader(data, batch_size=32, shuffle=True))

    def predict(self, recordings):
        return self.layers(spectra(recordings)).softmax(dim=1)

    def save(self, folder):
        save_model(self, folder / "model.safetensors")

    def load(self, folder):
        load_model(self, folder / "model.safetensors")
