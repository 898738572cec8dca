import re

import pytest
from sklearn.metrics import matthews_corrcoef

from graded import answers, enter, toy_benchmark
from neobench.hosting.holding_out import create_hidden
from neobench.store import Store
from neobench.store.entries import check_entry
from neobench.store.stress import Stressed, store_stress


def stressed(benchmark, name="net"):
    """Perfect, but for half the gain, which ruins it, and gaps, on which it fails."""
    entry = enter(benchmark, name)

    def under(condition, wrong=0.0, **facts):
        given = check_entry(benchmark, answers(benchmark.truth, wrong), name, entry.about)
        facts = {"predictions": given, "altered": 1.0, **facts}
        texts = {"title": f"<b>{condition}", "strength": "some", "reason": "Why."}
        return Stressed(condition=condition, version=1, **texts, **facts)

    results = [under("none"), under("half-gain", 0.6), under("ecg"), under("mains", altered=0.0)]
    store_stress(Store(), entry, [*results, under("gaps", predictions=None, failure="<i>NaN")])
    return entry


@pytest.fixture
def benchmark(workspace):
    return toy_benchmark(workspace, seconds=12)


def fall(benchmark):
    said = answers(benchmark.truth, 0.6)["prediction"]
    return f"−{1 - matthews_corrcoef(benchmark.truth['label'], said):.3f}"


def test_an_entry_plots_its_changes_and_draws_the_worst_condition(visit, benchmark):
    page = visit("entry", entry=stressed(benchmark).id)
    assert (
        "It suffers under 2 of 4 conditions. Fails: <b>gaps. Clearly worse: <b>half-gain."
        in page.text
    )
    assert f"<b>half-gain some {fall(benchmark)}" in page.text
    assert "Fails <i>NaN" in page.text
    assert "<b>ecg some 0.000 no change" in page.text
    assert "It does not apply to this EEG" in page.text
    assert "<i>NaN" not in page.html
    assert page.widget("selectbox", "See the EEG").value == "half-gain"
    assert len(page.app.get("image")) == 1


def test_the_board_shows_stressed_entries_by_conditions(visit, benchmark):
    enter(benchmark, "untried")
    assert "ward’s conditions" not in visit("leaderboard").text
    assert "neobench stress 1" in visit("entry").text
    stressed(benchmark)
    table = visit("leaderboard").html.partition("ward’s conditions")[2].partition("</table>")[0]
    cells = re.findall(r"<td[^>]*>(?:<b>)?([^<]*)", table)
    assert cells == ["1.000", "0.000", "fails", f"▼ {fall(benchmark)}", "n/a"]
    assert "untried" not in table
    assert "ward’s conditions" not in visit("leaderboard", search="untried").text


@pytest.mark.parametrize("why", ["hidden labels", "a private cohort's visitor"])
def test_no_trace_is_drawn_where_eeg_may_not_be_shown(visit, benchmark, listen_on, why):
    if why == "hidden labels":
        benchmark = create_hidden("toy")
    else:
        listen_on("0.0.0.0")
    page = visit("entry", entry=stressed(benchmark).id)
    assert "Would it survive the ward?" in page.text
    assert not page.app.get("image")
