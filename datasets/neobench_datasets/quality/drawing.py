"""Draws aEEG and EEG as a cot-side monitor does, on axes that the caller lays out."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from neobench.signals import montage
from neobench.signals.recording import Recording
from neobench.support.arrays import Array
from neobench_datasets.quality.aeeg import Aeeg
from neobench_datasets.quality.blocks import review_channels

_COLOURS = ("#0072b2", "#d55e00")
_TICKS_UV = (0, 5, 10, 25, 50, 100, 200)
_TIME_UNITS = {1: "s", 60: "min", 3600: "h"}


def _aeeg_height(amplitude_uv: Array) -> Array:
    """Linear up to 10 µV, and logarithmic above, up to the top of the chart."""
    height: Array = np.log10(np.clip(amplitude_uv, 10, _TICKS_UV[-1]) / 10)
    height += np.minimum(amplitude_uv, 10) / 10
    return height


def trend_channels(recording: Recording) -> Recording:
    """The channels of an aEEG: one from each hemisphere, or else the first two that there are."""
    bipolar = review_channels(recording)
    return bipolar.pick(sorted(bipolar.channels, key=lambda one: one not in montage.REDUCED)[:2])


def time_unit_s(duration_s: float) -> int:
    """Seconds, minutes or hours: what suits a time axis of this length."""
    return 3600 if duration_s > 3 * 3600 else 60 if duration_s > 3 * 60 else 1


def draw_aeeg(axes: Axes, trend: Aeeg, *, unit_s: int = 60) -> None:
    """The band between the margins of up to two channels. `unit_s` is 1, 60 or 3600."""
    shown = sorted(trend.channels, key=lambda name: name not in montage.REDUCED)[:2]
    edges = np.r_[trend.onset_s, trend.duration_s] / unit_s
    for name, colour in zip(shown, _COLOURS, strict=False):
        row = trend.channels.index(name)
        lower, upper = (_aeeg_height(m[row]).repeat(2) for m in (trend.lower_uv, trend.upper_uv))
        times = edges.repeat(2)[1:-1]
        axes.fill_between(times, lower, upper, color=colour, alpha=0.5, linewidth=0.5, label=name)
    heights = _aeeg_height(np.array(_TICKS_UV))
    axes.set_yticks(heights, [str(tick) for tick in _TICKS_UV])
    axes.set(ylim=(0, heights[-1]), xlim=(0, edges[-1] or 1), ylabel="aEEG (µV)")
    axes.set_xlabel(f"Time ({_TIME_UNITS[unit_s]})")
    axes.grid(axis="y", color="#dddddd", linewidth=0.5)
    axes.set_axisbelow(True)
    legend = axes.legend(loc="upper right", ncols=2, fontsize="small", framealpha=0.7)
    for text in legend.get_texts():
        text.set_parse_math(False)


def draw_trace(
    axes: Axes,
    recording: Recording,
    onset_s: float = 0.0,
    duration_s: float = 20.0,
    *,
    spacing_uv: float = 150.0,
) -> None:
    """Unfiltered bipolar EEG, negative up. The scale is fixed, so low voltage looks low."""
    bipolar = review_channels(recording)
    window = bipolar.read(onset_s, duration_s)
    times_s = onset_s + np.arange(window.shape[1]) / bipolar.rate_hz
    for index, row in enumerate(window):
        if np.isfinite(row).any():
            centred = row - np.nanmedian(row)
            axes.plot(times_s, index + centred / spacing_uv, color="#1a1a1a", linewidth=0.5)
    axes.set_yticks(range(len(window)), bipolar.channels, parse_math=False)
    end_s = onset_s + max(window.shape[1], 1) / bipolar.rate_hz
    axes.set(ylim=(len(window), -1), xlim=(onset_s, end_s))
    axes.locator_params(axis="x", steps=[1, 2, 5, 10], nbins=8)
    axes.ticklabel_format(axis="x", useOffset=False, style="plain")
    axes.set_xlabel(f"Time (s). Rows lie {spacing_uv:g} µV apart; negative is up.")


def png_bytes(figure: Figure) -> bytes:
    """A figure as a PNG without metadata. Its palette makes it a third of the usual size."""
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    file = io.BytesIO()
    image.quantize(128, Image.Quantize.MAXCOVERAGE).save(file, "png")
    return file.getvalue()
