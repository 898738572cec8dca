"""The table reader on text files and data frames."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neobench.support.errors import NeobenchError
from neobench.tables import grid
from neobench.tables.ids import match_ids
from neobench.tables.reader import ABSTAIN, BLANK, read_table
from neobench.tables.writer import csv_text

CLEAN = "id,onset,label\n007,0.5,2\nb,3725.25,4\n"
COLUMNS = ["id", "onset", "label"]


def contents(source, **options):
    table = read_table(source, required=COLUMNS, **options)
    return table.ids("id"), table.times("onset").tolist(), table.labels("label", "hie").tolist()


def column(*cells, delimiter="\t"):
    rows = [f"id{delimiter}x", *(f"a{delimiter}{cell}" for cell in cells)]
    return read_table("\n".join(rows).encode(), name="t.csv")


SAME_AS_CLEAN = {
    "clean": CLEAN.encode(),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "utf-32": CLEAN.encode("utf-32"),
    "windows lines": CLEAN.replace("\n", "\r\n").encode() + b"\x1a",
    "mac lines": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "semicolons": CLEAN.replace(",", ";").encode(),
    "decimal commas": b"id;onset;label\n007;0,5;2,0\nb;3.725,25;4",
    "quoted commas": b'id,onset,label\n007,"0,5",2\nb,"3,725.25",4',
    "sep line": b"sep=|\n" + CLEAN.replace(",", "|").encode(),
    "title": b"Grades, March; final\n\n" + CLEAN.encode(),
    "padded title": b"Label,,\n,,\n" + CLEAN.encode(),
    "empty rows": b"\n\nid,onset,label\n\n007,0.5,2\n,,\n  \nb,3725.25,4\n,,\n\n",
    "headers": b" ID ,Onset (s),LABEL\xc2\xa0\n007,0.5,2\nb,3725.25,4\n",
    "spaces": b'id, onset, label\n "007" , 0.5, 2\n b , 3725.25 , 4 \n',
    "spare columns": b',label,note,id,onset,\n0,2,"a\nb, c",007,0.5,\n1,4,,b,3725.25,\n',
    "short rows": b"id,onset,label,note\n007,0.5,2\nb,3725.25,4,x,,\n",
    "words": b"id,onset,label\n007,0.5 s,Moderate\nb,3.72525E+03,Grade 4\n",
    "clock": b"id,onset,label\n007,00:00.5,2.0\nb,1:02:05.25,4.00\n",
    "full-width digits": "id,onset,label\n007,\uff10.5,\uff12\nb,3725.25,4\n".encode(),
    "exponents": b"id,onset,label\n007,5E-01,2E+00\nb,3725.25,4.0e0\n",
    "guarded zeros": b'id,onset,label\n="007",.5,2\nb,3725.25,4\n',
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_each_way_of_saving_gives_the_clean_result(form):
    assert contents(SAME_AS_CLEAN[form]) == (["007", "b"], [0.5, 3725.25], [2, 4])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b"\n,,\n", "is empty|no column"),
        (b"id,start,label\na,1,2", "no column onset. Its header has 'id', 'start', 'label'"),
        (b"id,onset (ms),label\na,1,2", "no column onset"),
        (b"id,onset,label\na,0,5,2", "line 2 has 4 cells, but the header has 3"),
        (b'id,onset,label\na,1,2\n"b,1,2\nc,1,2', "line 3 opens a quotation mark"),
        (b'id,onset,label\na,1,"2\nb,1,2', "line 2 opens a quotation mark"),
        (b"id,onset,label,Label\na,1,2,3", r"could be label: 'label' \(column 3\), 'Label'"),
        (b"t\n\nid,onset,label\na,1,2\n\nb,1,5", "line 6: label '5' is not a label of hie"),
        (b'id,onset,label\n"a\nb",1,2\nc,1,2.5', "line 4: label '2.5'"),
        (b"id,onset,label\na,1,0", "label '0' is not a label"),
        (b"id,onset,label\na,1,abstain", "label 'abstain' is not a label"),
        (b"id,onset,label\na,1,", "line 2: label is blank"),
        (b"id,onset,label\n,1,2", "line 2: id is blank"),
        (b"id,onset,label\nN/A,1,2", "line 2: id .*is blank"),
        (b"id,onset,label\n#REF!,1,2", "line 2: id '#REF!' is a spreadsheet's error"),
        (b"id,onset,label\n1.23457E+11,1,2", "spreadsheet has rounded"),
        (b"id,onset,label\na,12:30,2", "write 0:12:30 or 12:30:00"),
        (b"id,onset,label\na,1:02:03 PM,2", "is not a time"),
        (b"id,onset,label\na,1:72:03,2", "over 59 minutes"),
        (b"id,onset,label\na,inf,2", "is not a time"),
        (b"id,onset,label\na,1e999,2", "is not a number"),
        (b'id,onset,label\na,"1,234",2', "write 1234 or 1,2340"),
        (b"id;onset;label\na;1.234;2\nb;0,5;2", "line 2: onset '1.234' could be thousands"),
        (b"id;onset;label\na;1.200;2", "could be thousands"),
        (b'id,onset,label\na,1.200,2\nb,"0,5",2', "line 2: onset '1.200' could be thousands"),
        (b"id,onset,label\n\xc3\xa9,1,2\n\xe9,1,2", "line 3 has a byte of another encoding"),
        (b"id,onset,label\n\x1b[32ma,1,2", "line 2: id .* holds a control code"),
        (b"id,onset,label\na,1,2\n,1,", "line 3: id is blank.*totals"),
        (b"\xff\xfei\x00d", "damaged at byte"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(1, 200)), "binary data"),
        (b"\xd0\xcf\x11\xe0....", r"old \(.xls\)"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_place(data, message):
    with pytest.raises(NeobenchError, match=message):
        contents(data)


def test_other_cells_settle_thousands_against_decimals():
    assert column("1.125", "0.25", delimiter=";").numbers("x").tolist() == [1.125, 0.25]
    assert column("1,125", delimiter=";").numbers("x").tolist() == [1.125]
    assert column("1,125", "0,25").numbers("x").tolist() == [1.125, 0.25]
    assert column("1.125").numbers("x").tolist() == [1.125]
    assert column("1,234,567", "1 234,5", "−2").numbers("x").tolist() == [1234567, 1234.5, -2]


def test_one_error_names_the_first_cells_and_counts_the_rest():
    with pytest.raises(NeobenchError) as refused:
        column(*"abcdefg", "1").numbers("x")
    lines = refused.value.problems
    assert lines[0] == "t.csv line 2: x 'a' is not a number."
    assert lines[5:] == ["2 more cells of x need mending."]


def test_blanks_abstentions_and_grade_zero_only_on_request():
    table = column("", "NaN", "Abstain", "0", "Normal / Mild", "severe")
    labels = table.labels("x", "hie", blank_ok=True, abstain_ok=True, zero_ok=True)
    assert labels.tolist() == [BLANK, BLANK, ABSTAIN, 1, 1, 3]
    np.testing.assert_equal(column("n/a", "2").numbers("x", blank_ok=True), [np.nan, 2])
    assert column("TRUE", "no", "Inter_burst").labels("x", "burst").tolist() == [1, 0, 0]


def test_a_code_page_is_read_and_the_guess_is_said(capsys):
    table = read_table("id;site\na;Malmö".encode("cp1252"))
    assert (table.ids("id"), capsys.readouterr().err) == (["a"], "")
    assert table.text("site") == ["Malmö"]
    assert "line 2 is not UTF-8, and was read as Windows-1252" in capsys.readouterr().err


def test_a_mapping_outranks_a_name_which_outranks_an_alias():
    data = b"File ID,grade,label,Dr B\na,1,2,3"
    aliases = {"id": ["file_id"], "label": ["grade"]}
    table = read_table(data, aliases=aliases)
    assert (table.columns, table.text("label")) == (["id", "grade", "label", "dr_b"], ["2"])
    assert read_table(data, aliases=aliases, mapping={"label": "dr b"}).text("label") == ["3"]
    with pytest.raises(NeobenchError, match="no column 'Dr C'"):
        read_table(data, mapping={"label": "Dr C"})


def test_whole_number_ids_lose_only_a_float_ending():
    assert column("7.0", "012").ids("x") == ["7", "012"]
    assert column("1.0", "1.1").ids("x") == ["1.0", "1.1"]


def test_columns_of_different_lengths_under_numbered_headers():
    table = read_table(b"1,2,3\n0,1,0\n,1,0\n,1,\n")
    labels = [table.labels(name, "seizure", blank_ok=True).tolist() for name in table.columns]
    assert labels == [[0, BLANK, BLANK], [1, 1, 1], [0, 0, BLANK]]


def test_helsinki_annotations_read_as_pandas_reads_them(real_data):
    path = real_data / "helsinki-labels" / "annotations_2017_B.csv"
    table = read_table(path)
    ours = np.stack([table.labels(name, "seizure", blank_ok=True) for name in table.columns], 1)
    np.testing.assert_array_equal(ours, pd.read_csv(path).fillna(BLANK))
    assert (ours != BLANK).sum() == 402_825


def test_a_data_frame_of_any_types():
    frame = pd.DataFrame(
        {
            "ID": pd.Categorical(["007", "b"]),
            "onset": pd.to_timedelta([0.5, 3725.25], unit="s"),
            "label": [2.0, "inactive"],
            "spare": [[1], {"a": 2}],
        }
    )
    assert contents(frame) == contents(frame.set_index("ID")) == contents(CLEAN.encode())
    assert read_table(pd.DataFrame({"id": [12345678901234.0]})).ids("id") == ["12345678901234"]
    with pytest.raises(NeobenchError, match="row 1: label is blank"):
        contents(frame.assign(label=[2, None]))


def test_paths_and_limits(tmp_path, monkeypatch):
    path = tmp_path / "t.csv"
    with pytest.raises(NeobenchError, match="does not exist"):
        read_table(path)
    with pytest.raises(NeobenchError, match="is a folder"):
        read_table(tmp_path)
    with pytest.raises(NeobenchError, match="2,000 columns"):
        read_table(b"a," * 3000)
    with pytest.raises(NeobenchError, match="50,000,000 cells"):
        read_table(b"a," * 1000 + b"\n1" * 60_000)
    path.write_text(CLEAN)
    assert read_table(str(path)).where(1) == "t.csv line 3"
    monkeypatch.setattr(grid, "MAX_BYTES", 10)
    for source in (path, CLEAN.encode()):
        with pytest.raises(NeobenchError, match="the limit for a table"):
            read_table(source)


def test_a_text_table_does_not_import_openpyxl():
    code = (
        "import sys; from neobench.tables.reader import read_table; read_table(b'a,b\\n1,2');"
        "sys.exit('openpyxl' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("ids", "known", "matched"),
    [
        (["a.EDF", "b", "c"], ["a", "b.edf"], ["a", "b.edf", None]),
        (["7", "12.0", "id1"], ["007", "012", "ID1"], ["007", "012", "ID1"]),
        (["7"], ["07", "007"], [None]),
        (["7", "007"], ["007"], [None, "007"]),
        (["a", "a.edf", "A"], ["a", "A"], ["a", "a", "A"]),
        (["ID1"], ["ID01"], [None]),
    ],
)
def test_ids_match_only_where_unambiguous(ids, known, matched):
    assert match_ids(ids, known) == matched


def test_written_text_cannot_start_a_formula():
    frame = pd.DataFrame({"=h": ["=1+1", " @a", "x;-b", "-1.5", "ok"], "n": [-1.0] * 5})
    rows = ["'=h,n", "'=1+1,-1.0", "' @a,-1.0", "x;'-b,-1.0", "-1.5,-1.0", "ok,-1.0"]
    assert csv_text(frame).splitlines() == rows


TEXTS = st.text("ab=+-@'\",;\t\n é1", min_size=1, max_size=6).map(str.strip)
FLOATS = st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=200)
@given(st.lists(st.tuples(TEXTS, FLOATS), min_size=1, max_size=5), st.sampled_from(",\t"))
def test_what_is_written_reads_back(rows, delimiter):
    frame = pd.DataFrame(rows, columns=["text", "number"])
    text = csv_text(frame, delimiter=delimiter)
    table = read_table(text.encode(), required=["text", "number"])
    assert list(zip(table.text("text"), table.numbers("number"), strict=True)) == rows
    assert read_table(frame).numbers("number").tolist() == frame["number"].tolist()
    cells = pd.read_csv(io.StringIO(text), sep=delimiter, dtype=str, keep_default_na=False)["text"]
    assert not cells.str.match(r"[=@]|[-+](?!1+$)").any()


@given(
    st.lists(st.integers(0, 10**9), min_size=1, max_size=5), st.sampled_from(["utf-16", "utf-8"])
)
def test_milliseconds_agree_in_every_spelling(times_ms, encoding):
    rows = [
        f"{t // 1000},{t % 1000:03d};{t // 3600000}:{t // 60000 % 60:02d}:{t % 60000 / 1000:06.3f}"
        for t in times_ms
    ]
    clocks = "\n".join(["a;b", *rows]).replace(".", ",")
    table = read_table(clocks.encode(encoding))
    assert table.times("a").tolist() == table.times("b").tolist() == [t / 1000 for t in times_ms]


@settings(max_examples=300)
@given(st.binary(max_size=30) | st.text('a1,;."\t\r\n :-', max_size=30).map(str.encode))
def test_any_bytes_give_whole_columns_or_a_message(noise):
    for data in (noise, b"id,onset,label\n" + noise):
        try:
            ids, onsets, labels = contents(data)
        except NeobenchError as error:
            assert str(error).startswith("The table")
        else:
            assert len(ids) == len(onsets) == len(labels)


@pytest.mark.parametrize(
    "text",
    [
        "II",
        "grade ii",
        "Ⅱ",
        "G2",
        "2 - moderate",
        "Moderate (grade 2)",
        "Moderately abnormal",
        "2: moderate abnormalities",
    ],
)
def test_ordinary_spellings_of_a_grade(text):
    assert column(text).labels("x", "hie").tolist() == [2]


@pytest.mark.parametrize(
    "text", ["2-3", "2/3", "II-III", "3 (moderate)", "mild-moderate", "2?", "not moderate", "V"]
)
def test_a_grade_that_says_two_things_is_refused(text):
    with pytest.raises(NeobenchError, match="is not a label"):
        column(text).labels("x", "hie")
