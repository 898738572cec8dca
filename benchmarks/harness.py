"""What the benchmarks share: timing two rivals in turn, a peer's environment, and the report."""

import json
import os
import platform
import subprocess
import sys
import time
import venv
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(*rivals: Callable[[], object], rounds: int = 3) -> list[float]:
    """Each rival's best time. They take turns after a warm-up, so a busy spell hits them alike."""
    for rival in rivals:
        rival()
    times = [[seconds(rival) for rival in rivals] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def peer_python(name: str, *requirements: str) -> Path:
    """The interpreter of an environment that holds only a peer, made on first use."""
    folder = ROOT / f".venv-{name}"
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    marker = folder / "requirements.txt"
    if not marker.exists() or marker.read_text().split() != list(requirements):
        venv.create(folder, clear=True, with_pip=True)
        subprocess.run(
            [python, "-m", "pip", "install", *requirements], stdout=sys.stderr, check=True
        )
        marker.write_text("\n".join(requirements))
    return python


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores"


def report(**figures: object) -> None:
    """Print one line of JSON. A race passes `ratio` first: the peer's time over ours."""
    rounded = {k: float(f"{v:.4g}") if isinstance(v, float) else v for k, v in figures.items()}
    print(json.dumps({**rounded, "processor": processor()}))
