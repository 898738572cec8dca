"""The Cohorts page's browser of EEG and aEEG, with labels and an entry's errors over them."""

import math
from collections.abc import Sequence

import pandas as pd
import streamlit as st

from neobench.board import entry_answers
from neobench.cohort.reader import Cohort
from neobench.signals import cache
from neobench.splits.benchmark import Benchmark
from neobench.splits.hidden import hidden_subjects
from neobench.support.workspace import open_workspace
from neobench_datasets.quality.labels import visible_truth
from neobench_leaderboard import wording
from neobench_leaderboard.figures import review_png
from neobench_leaderboard.views.address import choose, go_to, slide
from neobench_leaderboard.views.choices import entry_titles
from neobench_leaderboard.views.common import show
from neobench_leaderboard.views.kept import entries

_NO_ENTRY = "none"
_WINDOWS_S = {str(seconds): f"{seconds} s" for seconds in (5, 10, 20, 30, 60, 120)}
_SPACINGS_UV = {str(uv): f"{uv} µV" for uv in (25, 50, 100, 150, 300, 600)}
_LEAD_IN_S = 2
Place = tuple[str, int]


def _placed(cohort: Cohort, rows: pd.DataFrame) -> pd.DataFrame:
    """Labels or answers, each with its `recording`, `onset` and `duration`."""
    if cohort.task.rate_hz:
        return rows.assign(recording=rows["id"])
    places = cohort.labels.drop_duplicates("id")[["id", "recording", "onset", "duration"]]
    return rows.drop(columns="recording", errors="ignore").merge(places, on="id")


def _choose_answers(cohort: Cohort, benchmarks: Sequence[Benchmark]) -> pd.DataFrame | None:
    titles = {_NO_ENTRY: "No entry: only the labels"}
    for benchmark in benchmarks:
        if not benchmark.hidden:
            own = [
                e for e in entries() if e.benchmark_digest == benchmark.digest and not e.withdrawn
            ]
            titles |= {id: f"{t}, {benchmark.protocol}" for id, t in entry_titles(own).items()}
    id = choose("Show the errors of", "entry", titles)
    return None if id == _NO_ENTRY else _placed(cohort, entry_answers(int(id)))


def _recording_titles(
    cohort: Cohort, hidden: set[str], labels: pd.DataFrame, wrong: set[str]
) -> dict[str, str]:
    found = labels.groupby("recording")["label"].unique().to_dict()
    titles = {}
    for row in cohort.recordings[~cohort.recordings["subject"].isin(hidden)].to_dict("records"):
        id, words = row["recording"], []
        if len(found.get(id, ())) == 1:
            words.append(wording.label_title(cohort.task, found[id][0]))
        if pd.notna(row["age_h"]):
            words.append(f"age {row['age_h']:.0f} h")
        titles[id] = " · ".join([id, *words, *["has errors"] * (id in wrong)])
    return dict(sorted(titles.items()))


def _button(label: str, place: Place | None) -> None:
    where = {"recording": [place[0]], "start": [str(place[1])]} if place else {}
    st.button(label, on_click=go_to, args=(where,), disabled=not place)


def _show_steps(here: Place, window_s: int, last_s: int, errors: list[Place] | None) -> None:
    id, start_s = here
    with st.container(horizontal=True):
        _button("Earlier", (id, max(start_s - window_s, 0)) if start_s else None)
        _button("Later", (id, min(start_s + window_s, last_s)) if start_s < last_s else None)
        if errors is not None:
            # An error near the end of a recording is in view from its last window.
            places = [(one, min(at_s, last_s) if one == id else at_s) for one, at_s in errors]
            _button("Previous error", max((one for one in places if one < here), default=None))
            _button("Next error", min((one for one in places if one > here), default=None))


def show_traces(cohort: Cohort, benchmarks: Sequence[Benchmark]) -> None:
    """Infants with hidden labels are left out: an expert could grade their traces."""
    hidden = hidden_subjects(cohort)
    labels = _placed(cohort, visible_truth(cohort, hidden))
    columns = st.columns([4, 4, 2, 2])
    with columns[0]:
        answers, errors = _choose_answers(cohort, benchmarks), None
    if answers is not None:
        wrong = answers[~answers["correct"]]
        starts_s = (wrong["onset"] - _LEAD_IN_S).clip(lower=0).astype(int)
        errors = sorted(zip(wrong["recording"], starts_s, strict=True))
    titles = _recording_titles(cohort, hidden, labels, {id for id, _ in errors or ()})
    if not titles:
        show("parts.callout", "Every infant here has hidden labels.", "No EEG is shown.", "plain")
        return
    with columns[1]:
        first = errors[0][0] if errors else None
        id = choose("Recording", "recording", titles, first, resets=("start",), pinned=True)
    with columns[2]:
        window_s = int(choose("Window", "window", _WINDOWS_S, "20"))
    with columns[3]:
        spacing_uv = int(choose("Between rows", "scale", _SPACINGS_UV, "150"))
    recording = cohort.recording(id)
    last_s = max(0, math.ceil(recording.duration_s - window_s))
    left, right = st.columns(2, vertical_alignment="bottom")
    with left:
        start_s = slide("Start, in seconds", "start", last_s)
    with right:
        _show_steps((id, start_s), window_s, last_s, errors)
    with cache.using(open_workspace().cache), st.spinner("Drawing"):
        picture = review_png(
            recording,
            cohort.task,
            labels[labels["recording"] == id],
            None if answers is None else answers[answers["recording"] == id],
            start_s=start_s,
            window_s=window_s,
            spacing_uv=spacing_uv,
            simulated=cohort.manifest.simulated,
        )
    st.image(picture, width="stretch", output_format="PNG")
    show(
        "parts.help",
        "Above: the whole recording as aEEG, with a frame around the window. Below: that window, "
        "unfiltered. A blank stretch of a strip is not scored.",
    )
