from graded import answers
from neobench.hosting.holding_out import close, create_hidden
from neobench.hosting.tokens import issue_token
from neobench_leaderboard.export import export_board
from toy import toy_cohort


def test_an_upload_with_no_clear_gain_stays_off_the_pages_and_can_be_chosen(
    visit, workspace, tmp_path
):
    toy_cohort(workspace, subjects=12, seconds=1)
    hosted = create_hidden("toy", held_out=0.8, feedback="ladder")
    good, poor = (answers(hosted.truth, wrong).to_csv(index=False).encode() for wrong in (0.2, 0.9))
    page, token = visit("submit", benchmark="toy/hidden"), issue_token("lab", total_quota=9)
    assert "is on the board" in page.submit(good, "first try", Token=token).text
    told = page.submit(poor, "second try", Token=token).text
    assert "no clear gain" in told and "2 of its 9 in all" in told and "MCC" not in told

    def everything():
        pages = [visit(name, benchmark="toy/hidden", entry=2) for name in ("leaderboard", "entry")]
        return (
            "".join(one.everything for one in pages) + export_board(tmp_path / "b.html").read_text()
        )

    assert "second try" not in everything()
    page.widget("text_input", "Your token").set_value(token)
    assert "first try (entry 1) will count" in page.run().text
    page.widget("selectbox", "Final entry").set_value(2)
    assert "second try (entry 2, no clear gain) will count" in page.press("Choose").text
    close(hosted)
    final = everything()
    assert "second try" in final and "first try" not in final
