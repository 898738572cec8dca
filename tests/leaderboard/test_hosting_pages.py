"""What the pages keep from a visitor: hidden labels, and more of it beyond loopback."""

import re

import numpy as np
import pandas as pd
import pytest

from graded import answers, enter, toy_benchmark, with_probabilities
from neobench.cohort.layout import Manifest
from neobench.cohort.writer import cohort_writer
from neobench.hosting.holding_out import close, create_hidden
from neobench.hosting.tokens import all_tokens, issue_token
from neobench.signals.recording import Recording
from neobench.store import Store
from neobench.support.workspace import open_workspace
from neobench_leaderboard.export import export_board
from neobench_leaderboard.views.site import PAGES

# An address reserved for documentation. The pages are only told of it.
BEYOND = "192.0.2.1"
PARTS = {f"{part}{n}": part for part in ("train", "public", "private") for n in range(6)}


def host(private_shift=0):
    """A hidden benchmark with two entries. Only its private labels depend on the argument."""
    rng = np.random.default_rng(0)
    with cohort_writer(open_workspace(), Manifest(task="hie", adapter="toy")) as writer:
        for number, (subject, part) in enumerate(PARTS.items()):
            writer.add_subject(subject, site=f"site {number % 2}")
            noise = 20 * rng.standard_normal((2, 640))
            writer.add_recording(
                Recording.from_array(noise, 64, ["F4", "C4"], id=subject, subject=subject)
            )
            writer.add_label(subject, 1 + (number + private_shift * (part == "private")) % 4)
        writer.publish("ward")
    made = create_hidden("ward", infants=pd.DataFrame(PARTS.items(), columns=["subject", "part"]))
    ids = sorted(made.truth["id"])
    for name in ("first", "second"):
        guesses = pd.DataFrame({"id": ids, "prediction": rng.integers(1, 5, len(ids))})
        Store().add(made, with_probabilities(guesses), name=name, origin="upload")
    return made


def all_that_is_shown(visit, folder):
    shown = [visit(name).everything for name in PAGES]
    shown.append(visit("submit", benchmark="ward/5fold").everything)
    shown.append(visit("cohorts", view="eeg", recording="private0", entry=1).everything)
    shown.append(visit("submit").submit(b"id,prediction\nprivate0,9\n", "bad").everything)
    shown.append(export_board(folder / "board.html").read_text())
    # The board's CSV, which holds the time of each entry, is compared as a download.
    return re.sub(r"base64,[^\"]*|[0-9a-f]{12,}|\d\d:\d\d:\d\d", "", "\n".join(shown))


def test_nothing_shown_depends_on_the_private_labels(visit, tmp_path, monkeypatch):
    before, after = [], []
    for shift in (0, 1):
        monkeypatch.setenv("NEOBENCH_HOME", str(tmp_path / f"shifted-{shift}"))
        made = host(shift)
        before.append(all_that_is_shown(visit, tmp_path).splitlines())
        close(made)
        after.append(visit("leaderboard").text)
    assert before[0] == before[1]
    assert after[0] != after[1]


@pytest.mark.parametrize("closed", [False, True])
def test_no_page_tells_of_a_held_out_infant(visit, closed):
    made = host()
    if closed:
        close(made)
    entry = visit("entry")
    assert "only overall scores" in entry.text
    assert not re.search("Confusion|By infant|By site|on the EEG", entry.text)
    assert not entry.downloads
    assert not entry.app.get("vega_lite_chart")
    traces = visit("cohorts", view="eeg")
    assert "train0" in traces.everything
    assert traces.widget("selectbox", "Show the errors").options == ["No entry: only the labels"]
    assert not re.search(r"(public|private)\d", entry.everything + traces.everything)


def test_the_labels_to_download_are_only_those_to_train_on(visit):
    host()
    labels = visit("submit").downloads["training_labels.csv"]
    assert set(re.findall(r"([a-z]+)\d,", labels)) == {"train"}


def test_closing_shows_the_private_part_and_ends_submissions(visit):
    made = host()
    assert "on the public part" in visit("leaderboard", part="private").text
    close(made)
    assert "final scores, on the private part" in visit("leaderboard").text
    assert "the private part is final" in visit("leaderboard", part="public").text
    assert not visit("submit").app.file_uploader


@pytest.mark.parametrize(
    ("address", "is_open", "shown"),
    [
        ("127.0.0.1", False, True),
        (BEYOND, True, True),
        (BEYOND, False, False),
        (None, False, False),
    ],
)
def test_records_need_loopback_or_an_open_cohort(
    visit, listen_on, workspace, address, is_open, shown
):
    enter(toy_benchmark(workspace, subjects=4, open=is_open), "model")
    listen_on(address)
    assert bool(visit("cohorts", view="eeg", entry=1).app.image) == shown
    entry = visit("entry")
    assert ("By infant" in entry.text, bool(entry.downloads)) == (shown, shown)
    assert ("training_labels.csv" in visit("submit").downloads) == shown


def test_beyond_loopback_submitting_and_withdrawing_need_a_token(visit, listen_on, workspace):
    made = toy_benchmark(workspace, subjects=6)
    data = answers(made.truth).to_csv(index=False).encode()
    listen_on(BEYOND)
    page = visit("submit", benchmark="toy/most")
    assert "only with a token" in page.submit(data, "mine").text
    token, other = issue_token("lab", daily_quota=1), issue_token("other lab")
    assert "not valid" in page.submit(data, "mine", Token="guess").text
    assert "is refused" in page.submit(data[:30], "mine", Token=token).text
    assert not Store().entries()
    assert "used 1 of its 1" in page.submit(data, "mine", Token=token).text
    assert "daily quota" in page.submit(data, "again", Token=token).text
    assert [one.used_today for one in all_tokens()] == [1, 0]
    page = visit("entry")
    for given in ("", other, token):
        assert not Store().entry(1).withdrawn
        page.widget("text_input", "The token").set_value(given)
        page.press("Withdraw")
    assert Store().entry(1).withdrawn


def test_an_oversized_file_that_passes_the_browser_is_still_refused(visit, workspace):
    toy_benchmark(workspace, subjects=4)
    assert "9 MB" in visit("submit").submit(bytes(10 * 2**20), "big").text
    assert not Store().entries()
