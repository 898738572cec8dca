"""EEG files for tests: pyedflib writes them, and bytes are then changed as exporters do."""

import numpy as np
import pyedflib

NINE = ("F3", "F4", "C3", "C4", "T3", "T4", "O1", "O2", "Cz")
_FIXED = {
    "patient": (8, 80),
    "recording": (88, 80),
    "date": (168, 8),
    "time": (176, 8),
    "header_bytes": (184, 8),
    "marker": (192, 44),
    "records": (236, 8),
    "record_s": (244, 8),
    "signals": (252, 4),
}
_PER_SIGNAL = {
    "label": (0, 16),
    "unit": (96, 8),
    "low": (104, 8),
    "high": (112, 8),
    "digital_low": (120, 8),
    "digital_high": (128, 8),
    "per_record": (216, 8),
}


def noise(n_channels, n_samples, seed=0):
    return 20 * np.random.default_rng(seed).standard_normal((n_channels, n_samples))


def write(
    path,
    labels=NINE,
    *,
    seconds=10,
    rate_hz=64,
    seed=0,
    signals=None,
    plus=False,
    notes=(),
    top=500,
):
    """`rate_hz` may be a list. `notes` are (onset, duration, text). A `.bdf` path gives BDF."""
    rates = np.broadcast_to(rate_hz, len(labels)).tolist()
    if signals is None:
        signals = [noise(1, round(seconds * hz), [seed, n])[0] for n, hz in enumerate(rates)]
    is_bdf = path.suffix == ".bdf"
    limit = 2**23 if is_bdf else 2**15
    kind = ("BDF" if is_bdf else "EDF") + ("PLUS" if plus or notes else "")
    shared = {"dimension": "uV", "physical_min": -top, "physical_max": top}
    shared |= {"digital_min": -limit, "digital_max": limit - 1}
    path.parent.mkdir(parents=True, exist_ok=True)
    with pyedflib.EdfWriter(str(path), len(labels), getattr(pyedflib, f"FILETYPE_{kind}")) as file:
        pairs = zip(labels, rates, strict=True)
        file.setSignalHeaders([{"label": a, "sample_frequency": b, **shared} for a, b in pairs])
        file.writeSamples([np.ascontiguousarray(signal, float) for signal in signals])
        for note in notes:
            file.writeAnnotation(*note)
    return path


def samples(path):
    """Every signal, as pyedflib reads it."""
    with pyedflib.EdfReader(str(path)) as file:
        return [file.readSignal(number) for number in range(file.signals_in_file)]


def patch(path, signal=None, **fields):
    """Overwrites fields of the header: the file's own, or those of one signal."""
    data = bytearray(path.read_bytes())
    count = (len(data) >= 256 and signal is not None and int(data[252:256])) or 0
    for name, value in fields.items():
        start, width = _FIXED[name] if signal is None else _PER_SIGNAL[name]
        if signal is not None:
            start = 256 + start * count + signal * width
        raw = value if isinstance(value, bytes) else str(value).encode()
        assert len(raw) <= width
        data[start : start + width] = raw.ljust(width)
    path.write_bytes(data)
    return path


def set_annotation_signal(path, entries):
    """Replaces the last signal of each record of an EDF+ file."""
    data = bytearray(path.read_bytes())
    count = int(data[252:256])
    widths = [2 * int(data[256 + 216 * count + 8 * n :][:8]) for n in range(count)]
    for number, entry in enumerate(entries, 1):
        end = 256 * (count + 1) + number * sum(widths)
        data[end - widths[-1] : end] = entry.ljust(widths[-1], b"\0")
    path.write_bytes(data)
    return path


def with_starts(path, starts_s, marker="EDF+D"):
    entries = [f"+{start}\x14\x14\0".encode() for start in starts_s]
    return patch(set_annotation_signal(path, entries), marker=marker)


def write_text(path, *lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
