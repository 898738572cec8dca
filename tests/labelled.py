"""Labels of each cell of time, as the tables that `score` reads."""

from functools import cache

import pandas as pd

from neobench.signals.intervals import to_intervals


def span_table(cells_by_id, column="label", rate_hz=1):
    """Each recording is an infant of its own. A cell of -1 is left out."""
    names = "onset", "duration", column
    return pd.concat(
        pd.DataFrame(
            {"id": id, "subject": id, **dict(zip(names, to_intervals(cells, rate_hz), strict=True))}
        )
        for id, cells in cells_by_id.items()
    )


@cache
def helsinki_experts(real_data):
    experts = {}
    for name in ("A_fixed", "B", "C"):
        table = pd.read_csv(real_data / "helsinki-labels" / f"annotations_2017_{name}.csv")
        experts[name[0]] = {id: column.dropna().to_numpy(int) for id, column in table.items()}
    return experts
