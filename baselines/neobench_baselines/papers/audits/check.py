"""A printed figure against the one that follows from the rest of its paper."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from neobench.runner.cards import parameter_count
from neobench.runner.spec import configure
from neobench.scoring import confusion

# A paper's printed results, with each decimal number as it was printed.
Results = Mapping[str, Any]


@dataclass(frozen=True)
class Check:
    figure: str
    # Where it is printed, and what it is recomputed from.
    source: str
    printed: Decimal | int
    computed: float | Decimal

    @property
    def decimals(self) -> int:
        return max(0, -int(Decimal(self.printed).as_tuple().exponent))

    @property
    def agrees(self) -> bool:
        """Whether the computed figure rounds to the printed one."""
        return abs(float(self.computed) - float(self.printed)) <= 0.5 * 10.0**-self.decimals + 1e-12

    def to_json(self) -> dict[str, Any]:
        numbers = {"printed": float(self.printed), "computed": float(self.computed)}
        return {"figure": self.figure, "source": self.source, **numbers, "agrees": self.agrees}


def parameters(model: str, task: str, **settings: object) -> int:
    return parameter_count(configure(model, task, budget="paper", settings=settings)) or 0


def windows_in(duration_s: float, window_s: float, hop_s: float) -> int:
    return int((duration_s - window_s) // hop_s) + 1


def matrix_checks(result: Results, ungraded: list[int] | None = None) -> Iterator[Check]:
    """Every figure of a result that follows from its `matrix`.

    `ungraded` counts, by true label, the items left out of it. They count as wrong overall.
    """
    matrix = np.array(result["matrix"], float)
    graded, whole = (
        np.c_[matrix, extra] for extra in ([0] * len(matrix), ungraded or [0] * len(matrix))
    )
    source = f"{result['source']}, from its matrix"
    overall = {"accuracy": confusion.accuracy, "kappa": confusion.kappa, "mcc": confusion.mcc}
    for name, statistic in overall.items():
        if name in result:
            yield Check(name, source, result[name], float(statistic(whole)))
    by_label = {
        "sensitivities": ("sensitivity", confusion.sensitivities(graded)),
        "specificities": ("specificity", confusion.specificities(graded)),
        "ppvs": ("PPV", confusion.precisions(graded)),
        "row_totals": ("epochs", matrix.sum(axis=1)),
        "column_totals": ("predictions", matrix.sum(axis=0)),
    }
    for key, (name, values) in by_label.items():
        for grade, printed in enumerate(result.get(key, ()), 1):
            yield Check(f"{name} of grade {grade}", source, printed, float(values[grade - 1]))
