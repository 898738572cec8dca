"""The names and descriptions of what an export holds beside its signals."""

from typing import Any

import neobench
from neobench.cohort.layout import CONSENSUS
from neobench.cohort.reader import Cohort
from neobench.signals.recording import Recording
from neobench.tasks.task import Task

BIDS_VERSION = "1.10.0"
BLANK = "n/a"
# What BIDS has no field for: the task, and whether the EEG is simulated.
ORIGIN_FILE = "code/neobench.json"
ORIGIN_KIND = "bids-export"
ORIGIN_VERSION = 1
# MNE-Python neither filters across nor cuts epochs from an event of this name.
GAP = "BAD_ACQ_SKIP"
UNLABELLED = "unlabelled"

PARTICIPANT_COLUMNS = {
    "subject_id": {"Description": "The infant's id in neobench."},
    "site": {"Description": "Where the infant was recorded."},
    "gestation": {"Description": "Gestational age, as the cohort gives it."},
}
SCAN_COLUMNS = {
    "recording_id": {"Description": "The recording's id in neobench."},
    "age_h": {"Description": "Postnatal age at the recording.", "Units": "h"},
}


def event_columns(task: Task) -> dict[str, Any]:
    kinds = {
        name: f"Label {value}." for value, name in zip(task.labels, task.label_names, strict=True)
    }
    kinds |= {GAP: "Nothing was recorded: the samples are NaN.", UNLABELLED: "To be predicted."}
    return {
        "trial_type": {"Description": "The label's name.", "Levels": kinds},
        "value": {"Description": "The label as neobench scores it."},
        "rater": {"Description": f"Who gave the label. `{CONSENSUS}` outranks the others."},
        "id": {"Description": "The id that a predictions file gives this item or recording."},
    }


def eeg_sidecar(recording: Recording, task: Task, *, joined: bool) -> dict[str, Any]:
    bipolar = all("-" in name for name in recording.channels)
    return {
        "TaskName": task.name,
        "TaskDescription": task.description,
        "SamplingFrequency": recording.rate_hz,
        "RecordingDuration": recording.duration_s,
        "RecordingType": "discontinuous" if joined else "continuous",
        "EEGChannelCount": len(recording.channels),
        "EEGReference": "Bipolar, as each channel's name says" if bipolar else BLANK,
        "PowerLineFrequency": BLANK,
        "SoftwareFilters": BLANK,
    }


def _title(cohort: Cohort) -> str:
    manifest = cohort.manifest
    marks = {
        "simulated": manifest.simulated,
        "in part": manifest.partial,
        "amended": manifest.parent,
    }
    return " ".join(
        [manifest.title or cohort.name, *(f"({mark})" for mark in marks if marks[mark])]
    )


def description(cohort: Cohort) -> dict[str, Any]:
    credit = {"License": cohort.manifest.license, "HowToAcknowledge": cohort.manifest.citation}
    return {
        "Name": _title(cohort),
        "BIDSVersion": BIDS_VERSION,
        "DatasetType": "raw",
        **{key: text for key, text in credit.items() if text},
        "GeneratedBy": [{"Name": "neobench", "Version": neobench.__version__}],
    }


def readme(cohort: Cohort, *, withholds: bool) -> str:
    kind = "Simulated" if cohort.manifest.simulated else "Newborn"
    paragraphs = [
        _title(cohort),
        f"{kind} EEG of the neobench cohort {cohort.versioned_name}. {cohort.task.description}",
        "Samples are microvolts as 32-bit floats, and NaN where nothing was recorded. Each "
        "events.tsv has every rater's labels, and code/truth.csv those that are scored. The ids "
        "of a predictions file are in the column `id` of events.tsv.",
        "Labels are withheld for some or all infants." * withholds,
        cohort.manifest.license,
        cohort.manifest.citation,
    ]
    return "\n\n".join(filter(None, paragraphs)) + "\n"
