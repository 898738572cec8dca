"""The papers' models and experiments.

| Paper                      | Its models          | Its experiments        |
|----------------------------|---------------------|------------------------|
| Raurale et al. 2020        | `hie.raurale2020`   | `papers.raurale2020`   |
| Raurale et al. 2021        | `hie.raurale2021`   | `papers.raurale2021`   |
| Yu et al. 2023             | `hie.yu2023`        | `papers.yu2023`        |
| Lundy and O'Toole 2021     | `bursts`            | `papers.lundy2021`     |
| Abbasi et al. 2024         | `sharp_waves`       | `papers.abbasi2024`    |

`from_torch` and `from_sklearn` give a model of your own the same machinery.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from neobench_baselines.wrapping.estimators import from_sklearn as from_sklearn
    from neobench_baselines.wrapping.networks import from_torch as from_torch

# Imported on first use: `neobench --help` loads this package, and must not wait for torch.
_HOMES = {"from_sklearn": "estimators", "from_torch": "networks"}
__all__ = ["from_sklearn", "from_torch"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.wrapping.{_HOMES[name]}"), name)
