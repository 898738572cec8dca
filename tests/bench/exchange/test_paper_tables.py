import re
from html import unescape

from markdown_it import MarkdownIt

from graded import enter, toy_benchmark
from neobench import results

AWKWARD = r"[a]|*b*_c_ <i>&amp; \input{x} 100% $#~^"


def test_the_tables_hold_the_boards_figures_and_keep_text_as_text(cli, workspace):
    benchmark = toy_benchmark(workspace)
    enter(benchmark, AWKWARD, 0.2, budget="quick"), enter(benchmark, "sent", 0.9, origin="upload")
    best, worst = (row.metrics["mcc"] for row in results(benchmark))
    html = MarkdownIt().enable("table").render(cli("results", "toy/most", "--markdown").out)
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in html.split("<tr>")[2:]]
    assert [unescape(cell) for cell in rows[1][:3]] == [
        "1†",
        f"{AWKWARD} (quick budget)",
        str(best),
    ]
    assert "Unverified" in rows[2][1] and rows[3][2] == str(worst).replace("-", "−")
    assert "Simulated EEG" in html and "<i>" not in html
    latex = cli("results", "toy/most", "--latex").out
    lines = [line for line in latex.splitlines() if len(re.findall(r"(?<!\\)&", line)) == 4]
    assert len(lines) == 3 and str(best) in lines[1] and f"$-${-worst.value:.3f}" in lines[2]
    assert r"\input" not in latex and r"100\% \$\#" in latex and "Simulated EEG" in latex
    assert latex.isascii()
    assert "Choose one" in cli("results", "toy/most", "--latex", "--csv", code=2).err
