"""neobench run demo --model examples/torch_model.py:TinyNet"""

import torch
from torch import nn

from neobench import prepare


def windows(recording):
    """Each 10 s of each channel that has no gap, as (windows, 1, samples)."""
    cut = torch.tensor(prepare(recording, 32, (0.5, 12))).unfold(1, 320, 320).reshape(-1, 1, 320)
    return cut[cut.isfinite().all(dim=2)[:, 0]] / 25


class TinyNet(nn.Module):
    """One convolution, averaged over time."""

    tasks = ("hie",)

    def __init__(self):
        super().__init__()
        self.filters, self.head = nn.Conv1d(1, 16, 9, stride=2), nn.Linear(16, 4)

    def forward(self, x):
        return self.head(self.filters(x).abs().mean(dim=2).log())

    def fit(self, recordings, labels):
        parts = [windows(recording) for recording in recordings]
        grades = torch.tensor(labels).repeat_interleave(torch.tensor([len(p) for p in parts]))
        x, optimizer = torch.cat(parts), torch.optim.Adam(self.parameters(), 0.02)
        for batch in torch.randint(len(x), (200, 64)):
            optimizer.zero_grad()
            nn.functional.cross_entropy(self(x[batch]), grades[batch] - 1).backward()
            optimizer.step()

    @torch.no_grad()
    def predict(self, recordings):
        return [self(windows(recording)).softmax(dim=1).mean(dim=0) for recording in recordings]
