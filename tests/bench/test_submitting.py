import json
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pandas as pd
import pytest

from graded import answers, toy_benchmark
from neobench import submitting
from neobench.board import results
from neobench.hosting import tokens
from neobench.hosting.tokens import issue_token, token_status
from neobench.store import Store
from neobench.store.entry import About
from neobench.submitting import submit, submit_upload, upload_limit_bytes, withdraw
from neobench.support.errors import ManyProblems, NeobenchError


@pytest.fixture
def benchmark(workspace):
    return toy_benchmark(workspace, subjects=8)


@pytest.fixture
def good(benchmark):
    return answers(benchmark.truth, 0.3).to_csv(index=False).encode()


@pytest.mark.parametrize("task", ["hie", "sharp-wave", "seizure", "burst"])
def test_a_blank_file_is_filled_in_submitted_and_given_back(workspace, tmp_path, cli, task):
    benchmark = toy_benchmark(workspace, task, subjects=5, seconds=20)
    cli("template", "toy/most", tmp_path / "kit")
    file = tmp_path / "kit" / "predictions.csv"
    assert "is blank" in cli("submit", "toy/most", file, "--name", "m", code=2).err
    folds, ids = (pd.read_csv(tmp_path / "kit" / f"{name}.csv") for name in ("folds", "ids"))
    assert folds["side"].tolist() == ["train"] * 2 + ["test"] * 3
    assert set(ids["id"]) == set(benchmark.truth["id"])
    pd.read_csv(file).assign(prediction=1).to_csv(file, index=False)
    shown = json.loads(cli("submit", "toy/most", file, "--name=m", "--authors=A", "--json").out)
    truth = benchmark.truth
    weights = truth.get("duration", pd.Series(1, truth.index))
    share = weights[truth["label"] == 1].sum() / weights.sum()
    assert shown["metrics"]["accuracy"]["value"] == pytest.approx(share)
    file.write_text(cli("entry", "predictions", "m").out)
    assert "entry 1 " in cli("submit", "toy/most", file, "--name=m", "--authors=A").out


def test_problems_with_the_form_and_the_file_come_together(benchmark):
    about = About(description="x" * 6000, links=("javascript:alert(1)",))
    with pytest.raises(ManyProblems) as refused:
        submit(benchmark, b"id,prediction\nnobody,9\n", name="a\x1b[2Jb", about=about)
    wanted = ["control character", "6,000 characters", "https://", "Unknown", "Missing", "'9'"]
    assert all(part in one for part, one in zip(wanted, refused.value.problems, strict=True))
    assert Store().entries() == []


def test_a_name_is_taken_until_its_entry_is_withdrawn(benchmark, good):
    first = submit(benchmark, good, name="m")
    with pytest.raises(NeobenchError, match="already has an entry called 'm'"):
        submit(benchmark, answers(benchmark.truth), name="m ")
    withdraw(first)
    assert submit(benchmark, answers(benchmark.truth), name="m").id == first.id + 1


def test_a_token_is_stored_hashed_and_can_be_revoked(workspace, benchmark, good, cli):
    secret = cli("host", "token", "issue", "lab", "--quota", 2).out.strip()
    submit(benchmark, good, name="m", token=secret)
    assert secret[3:].encode() not in workspace.store.read_bytes()
    [listed] = json.loads(cli("host", "token", "list", "--json").out)
    assert (listed["name"], listed["daily_quota"], listed["used_today"]) == ("lab", 2, 1)
    assert "already has a token" in cli("host", "token", "issue", "lab", code=2).err
    assert "from 1 to" in cli("host", "token", "issue", "x", "--quota", 0, code=2).err
    cli("host", "token", "revoke", "lab")
    with pytest.raises(NeobenchError, match="not valid"):
        submit(benchmark, good, name="n", token=secret)


def test_only_a_new_entry_costs_quota_and_it_returns_the_next_day(benchmark, good, monkeypatch):
    secret = issue_token("lab", daily_quota=2)
    with pytest.raises(NeobenchError, match="Missing ids"):
        submit(benchmark, b"id,prediction\n", name="bad", token=secret)
    for _ in range(2):
        first = submit(benchmark, good, name="a", token=secret)
    assert token_status(secret).used_today == 1
    submit(benchmark, good, name="b", token=secret)
    withdraw(first, token=secret)
    with pytest.raises(NeobenchError, match="daily quota of 2"):
        submit(benchmark, good, name="c", token=secret)
    monkeypatch.setattr(tokens, "now", lambda: "2999-01-01T00:00:00+00:00")
    assert submit(benchmark, good, name="c", token=secret).name == "c"


def test_a_token_withdraws_only_its_own(benchmark, good):
    entry = submit(benchmark, good, name="m", token=issue_token("ours"))
    for secret in (issue_token("theirs"), ""):
        with pytest.raises(NeobenchError, match="token"):
            withdraw(entry, token=secret)
    assert len(results(benchmark)) == 1


def test_a_server_asks_for_a_token_beyond_loopback_or_once_there_are_any(benchmark, good):
    with pytest.raises(NeobenchError, match="only with a token"):
        submit_upload(benchmark, good, name="a", loopback=False)
    submit_upload(benchmark, good, name="a", loopback=True)
    secret = issue_token("lab")
    with pytest.raises(NeobenchError, match="only with a token"):
        submit_upload(benchmark, good, name="b", loopback=True, token=" ")
    submit_upload(benchmark, good, name="b", loopback=False, token=f" {secret}\n")
    assert token_status(secret).used_today == 1


@pytest.mark.parametrize(("quota", "accepted"), [(20, 20), (7, 7)])
def test_twenty_at_once_lose_none_and_overrun_no_quota(
    benchmark, good, monkeypatch, quota, accepted
):
    secret, together, check = (
        issue_token("lab", daily_quota=quota),
        Barrier(20),
        submitting.check_entry,
    )

    def check_then_wait(*arguments):
        checked = check(*arguments)
        together.wait(60)
        return checked

    def attempt(number):
        try:
            return submit_upload("toy/most", good, name=f"m{number}", token=secret, loopback=False)
        except NeobenchError as error:
            assert "daily quota" in str(error)

    # Every submission passes the early look at the quota before any is stored.
    monkeypatch.setattr(submitting, "check_entry", check_then_wait)
    with ThreadPoolExecutor(20) as pool:
        names = [entry.name for entry in pool.map(attempt, range(20)) if entry]
    assert len(names) == accepted == token_status(secret).used_today
    assert sorted(row.name for row in results(benchmark)) == sorted(names)


def test_an_oversized_file_is_refused_unread(benchmark, tmp_path, monkeypatch):
    monkeypatch.delattr(submitting, "check_entry")
    data = bytes(upload_limit_bytes(benchmark) + 1)
    (tmp_path / "big.csv").write_bytes(data)
    for source in (data, tmp_path / "big.csv"):
        with pytest.raises(NeobenchError, match="at most 9 MB"):
            submit(benchmark, source, name="m")
