"""A small workspace that has some of all that is stored, and ways to compare two."""

import json
import shutil
import sqlite3
import tarfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

import neobench
from neobench.cohort.layout import Manifest
from neobench.cohort.writer import cohort_writer
from neobench.hosting.holding_out import create_hidden
from neobench.hosting.tokens import issue_token
from neobench.store import Store, find_entry
from neobench.store.stress import Stressed, store_stress
from neobench.support.workspace import Workspace
from neobench.upkeep.inventory import files_in
from neobench_datasets.quality.checking import check


@neobench.cached
def loudness(recording):
    return np.log([np.std(recording.read())])


class Nearest:
    """Uses the cache, keeps its weights and reports a learning curve."""

    def fit(self, recordings, labels):
        self.known, self.labels = [loudness(one)[0].item() for one in recordings], list(labels)

    def predict(self, recordings):
        return [self.labels[abs(loudness(one) - self.known).argmin()] for one in recordings]

    def training_report(self):
        return {"curve": [{"step": 1, "validation_loss": self.known[0]}]}

    def save(self, folder):
        (folder / "fit.json").write_text(json.dumps([self.known, self.labels]))

    def load(self, folder):
        self.known, self.labels = json.loads((folder / "fit.json").read_text())


def eeg(number, epoch, subject):
    gain_uv = 60 / 2.5 ** ((number + epoch) % 4) + number / 10
    samples = gain_uv * np.random.default_rng([number, epoch]).standard_normal((1, 640))
    return neobench.Recording.from_array(
        samples, 64, ["F4-C4"], id=f"{subject}_e{epoch}", subject=subject
    )


def cohort(home, name, numbers, prefix="baby-", epochs=2, extra=(), **about):
    """Infants with the same number have the same EEG, whatever their ids."""
    with cohort_writer(home, Manifest(task="hie", adapter="toy", **about)) as writer:
        for number in numbers:
            for epoch in range(epochs):
                writer.add_recording(one := eeg(number, epoch, f"{prefix}{number:02d}"))
                writer.add_label(one.id, 1 + (number + epoch) % 4)
        for recording, id, subject in extra:
            writer.add_recording(replace(recording, id=id, subject=subject))
            writer.add_label(id, 1)
        return writer.publish(name, new_version=True)


def upload(benchmark, name, home=None, **options):
    truth = neobench.open_benchmark(benchmark, workspace=home).truth
    wrong = np.arange(len(truth)) % 3 == 0
    answers = truth.assign(prediction=np.where(wrong, truth["label"] % 4 + 1, truth["label"]))
    table = answers[["id", "prediction"]]
    return neobench.submit(benchmark, table, name=name, workspace=home, **options)


def fill(root):
    """`baby-03` is in both versions of `ward`, is `copy-03` of `copy`, and trains `away`."""
    home = Workspace(root)
    notes = ["baby-03 has grade 4 throughout.", "baby-03 and baby-04 lack ECG.", "Two sites."]
    splits = {"given": [[f"baby-{n:02d}" for n in range(start, 10, 2)] for start in (0, 1)]}
    cohort(home, "ward", range(10), notes=notes, splits=splits)
    cohort(home, "copy", (2, 3, 4), "copy-")
    cohort(home, "away", range(20, 23), "away-")
    for benchmark in ("ward/3fold", "away/from-ward", "away/loso"):
        neobench.run(benchmark, Nearest, workspace=home)
    about = neobench.About(description="Tuned on baby-03_e0 and baby-05.")
    upload("ward/given", "sent", home, about=about)
    store, run = Store(home), find_entry(1, home)
    stressed = Stressed(condition="none", version=1, predictions=store.checked_predictions(run))
    store_stress(store, run, [stressed])
    reason = "baby-03_e1 is grade 2."
    neobench.amend_cohort("ward", labels={"baby-03_e1": 2}, reason=reason, workspace=home)
    check("ward@1", "copy", "away", workspace=home)
    for benchmark in ("ward@1/3fold", "ward@1/given", "away/loso"):
        neobench.results(benchmark, workspace=home)
    for draft in ("cohorts/.unfinished-1/labels.arrow", "jobs/0a/.unfinished-2"):
        (root / draft).parent.mkdir()
        (root / draft).write_text("baby-03")
    issue_token("A lab", workspace=home)
    return home


def hide(home, name="ward", private=("baby-03", "baby-04", "baby-05")):
    parts = {**dict.fromkeys(("baby-06", "baby-07"), "public"), **dict.fromkeys(private, "private")}
    table = pd.DataFrame({"subject": list(parts), "part": list(parts.values())})
    return create_hidden(name, infants=table, workspace=home)


def put(source, root):
    """A copy of a workspace in which, as in the original, versions share their signal files."""
    shutil.rmtree(root, ignore_errors=True)
    first = {}

    def copy(old, new):
        if (twin := first.setdefault(Path(old).stat().st_ino, new)) != new:
            Path(new).hardlink_to(twin)
        else:
            shutil.copyfile(old, new)

    shutil.copytree(source, root, copy_function=copy)
    return Workspace(root)


def thaw(folder):
    """Unpacks the first release's workspace to `folder / "workspace"`."""
    with tarfile.open(Path(__file__).parent / "frozen" / "release_1.tar.xz") as packed:
        packed.extractall(folder, filter="data")


def _rows(path):
    with closing(sqlite3.connect(path)) as db:
        tables = [row[0] for row in db.execute("SELECT name FROM sqlite_master WHERE type='table'")]
        return {name: db.execute(f"SELECT * FROM {name}").fetchall() for name in tables}


def contents(root, without=()):
    """Each file's bytes, and the store's rows."""
    paths = {path.relative_to(root).as_posix(): path for path in files_in(root)}
    return {
        name: _rows(path) if name == "results.sqlite" else path.read_bytes()
        for name, path in paths.items()
        if not name.startswith((*without, "results.sqlite-journal"))
    }


def holders(root, *traces):
    """Every file, hidden ones too, that has any of these bytes. Stored predictions are unpacked."""
    found = {str(path): path.read_bytes() for path in root.rglob("*") if path.is_file()}
    for name, rows in _rows(root / "results.sqlite").items():
        for entry, cell in ((row[0], cell) for row in rows for cell in row):
            if isinstance(cell, bytes) and cell.startswith(b"ARROW"):
                table = pa.ipc.open_file(pa.py_buffer(cell)).read_all()
                found[f"{name} of entry {entry}"] = str(table.to_pydict()).encode()
    traces = [one.encode() if isinstance(one, str) else one for one in traces]
    return sorted(name for name, data in found.items() if any(one in data for one in traces))


def zero(path, n_bytes=2000):
    """In the middle of the file, in place."""
    with path.open("rb+") as file:
        file.seek(max(0, path.stat().st_size - n_bytes) // 2)
        file.write(bytes(n_bytes))


def relabel(folder, count=6):
    table = pa.ipc.open_file(pa.py_buffer((folder / "labels.arrow").read_bytes())).read_all()
    rows = table.to_pylist()
    for row in rows[:count]:
        row["label"] = row["label"] % 4 + 1
    with pa.ipc.new_file(str(folder / "labels.arrow"), table.schema) as writer:
        writer.write_table(pa.Table.from_pylist(rows, table.schema))
