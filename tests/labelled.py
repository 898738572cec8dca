"""Labels of each cell of time as the tables that `score` reads, and cohorts with two raters."""

from functools import cache

import numpy as np
import pandas as pd

from neobench.cohort.layout import Manifest
from neobench.cohort.writer import cohort_writer
from neobench.signals.intervals import to_intervals
from neobench.signals.recording import Recording
from neobench.splits.folds import holding_out
from neobench.splits.protocols import store_benchmark
from neobench.tasks.task import get_task
from toy import ELECTRODES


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


def rated_benchmark(workspace, task, subjects=40, gap_s=(0, 0)):
    """A minute from each infant, with a consensus and two raters who stray from it."""
    rng, known = np.random.default_rng(0), get_task(task)
    with cohort_writer(workspace, Manifest(task=task, adapter="toy", simulated=True)) as writer:
        for id in (f"s{number:02d}" for number in range(subjects)):
            samples = 20 * rng.standard_normal((len(ELECTRODES), 60 * 64))
            samples[:, gap_s[0] * 64 : gap_s[1] * 64] = np.nan
            writer.add_subject(id)
            writer.add_recording(Recording.from_array(samples, 64, ELECTRODES, id=id, subject=id))
            true = rng.choice(known.labels, 12 if known.rate_hz else 1)
            for rater, strays in {"consensus": 0, "A": 0.2, "B": 0.2}.items():
                others = rng.choice(known.labels, len(true))
                said = np.where(rng.random(len(true)) < strays, others, true)
                for onset, duration, label in zip(*to_intervals(said, len(true) / 60), strict=True):
                    writer.add_label(id, label, rater=rater, onset_s=onset, duration_s=duration)
        cohort = writer.publish("rated")
    return store_benchmark(
        cohort, "most", holding_out(cohort, [cohort.subjects["subject"].tolist()[2:]])
    )
