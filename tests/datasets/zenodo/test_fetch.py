"""`neobench fetch`, against a server on this machine only."""

import io
import shutil
import stat
import struct
import threading
import zipfile

import numpy as np
import pytest
from filelock import FileLock

from loopback import Loopback
from neobench.cohort.reader import all_cohorts, open_cohort
from neobench.support.errors import NeobenchError
from neobench_datasets.edf_writer import write_edf
from neobench_datasets.zenodo import client, fetching
from neobench_datasets.zenodo.archive import unpack

ZIP = "EDF_format.zip"
CORK_CHANNELS = ["F3", "F4", "C3", "C4", "T3", "T4", "O1", "O2", "Cz"]
SAMPLES = np.random.default_rng(0).normal(0, 30, (2, 9, 30 * 256)).astype("f4")
CHUNK = 2**16


def zipped(members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, body in members.items():
            archive.writestr(name, body)
    return saved.getvalue()


@pytest.fixture(scope="module")
def edfs(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("edf") / "a.edf" for _ in SAMPLES]
    for path, samples in zip(paths, SAMPLES, strict=True):
        write_edf(path, samples, 256, CORK_CHANNELS)
    return [path.read_bytes() for path in paths]


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The waits that a test would have sat through."""
    monkeypatch.setattr(client, "pause", (found := []).append)
    monkeypatch.setattr(client, "_SPACING_S", 0)
    return found


@pytest.fixture(autouse=True)
def server(edfs, monkeypatch):
    with Loopback() as served:
        served.files = {
            ZIP: zipped({f"EDF_format/ID0{n}_epoch1.edf": edf for n, edf in enumerate(edfs, 1)}),
            "CSV_format.zip": b"not needed",
            "eeg_grades.csv": b"file_ID,baby_ID,epoch_number,grade\n"
            b"ID01_epoch1,ID01,1,2\nID02_epoch1,ID02,1,4\n",
        }
        # No slip in a test may reach the real address, or a proxy.
        monkeypatch.setattr(fetching, "DEFAULT_BASE_URL", "no address")
        monkeypatch.delenv("NEOBENCH_ZENODO_URL", raising=False)
        monkeypatch.setenv("no_proxy", "*")
        thread = threading.Thread(target=served.serve_forever, args=[0.01])
        thread.start()
        yield served
        served.shutdown()
        thread.join()


@pytest.fixture
def fetch(cli, server):
    def run(cohort="cork", *, code=0):
        result = cli("fetch", cohort, "--base-url", server.url, "--name", "mine", code=code)
        if code:
            assert all_cohorts() == []
        elif cohort == "cork":
            fetched = open_cohort("mine")
            assert fetched.truth["label"].tolist() == [2, 4]
            np.testing.assert_allclose(
                fetched.recording("ID02_epoch1").read(), SAMPLES[1], atol=0.051
            )
        return result

    return run


@pytest.mark.parametrize("shape", ["key", "filename"])
def test_either_listing_gives_a_cohort_with_its_licence_and_citation(server, fetch, shape, waits):
    server.shape = shape
    out = fetch().out
    assert "CC BY 4.0" in out and "O'Toole" in out
    assert [path for path, _ in server.requests] == [
        "/api/records/7477575",
        f"/records/7477575/files/{ZIP}",
        "/records/7477575/files/eeg_grades.csv",
    ]
    assert all(headers["User-Agent"].startswith("neobench/") for _, headers in server.requests)
    assert not any(waits)


def test_helsinki_takes_the_corrected_annotations(server, edfs, cli, monkeypatch):
    marks = b"1,2\n" + b"0,1\n" * 30
    server.files = {"eeg1.edf": edfs[0], "eeg2.edf": edfs[1], "eeg../x.edf": b"elsewhere"}
    server.files |= {f"annotations_2017_{rater}.csv": marks for rater in ("A_fixed", "B", "C")}
    server.files["annotations_2017_A.csv"] = marks + b",1\n" * 9
    monkeypatch.setenv("NEOBENCH_ZENODO_URL", server.url)
    assert "Stevenson" in cli("fetch", "helsinki").out
    truth = all_cohorts()[0].truth
    assert truth[["duration", "label"]].to_numpy().tolist() == [[30, 0], [30, 1]]
    assert server.requests[0][0] == "/api/records/4940267"


def test_a_second_fetch_downloads_and_unpacks_only_what_was_damaged(server, fetch, workspace):
    fetch()
    next(workspace.root.rglob("eeg_grades.csv")).write_text("edited")
    next(workspace.root.rglob("ID02_epoch1.edf")).write_text("edited")
    fetch()
    assert (len(server.ranges(ZIP)), len(server.ranges("eeg_grades.csv"))) == (1, 2)


@pytest.mark.parametrize(
    ("second", "ranges"),
    [
        ({}, [None, "bytes=65536-"]),
        ({"cut": CHUNK}, [None, "bytes=65536-", "bytes=131072-"]),
        ({"ignore_range": True}, [None, "bytes=65536-"]),
        ({"start": 5}, [None, "bytes=65536-", None]),
        ({"status": 416}, [None, "bytes=65536-", None]),
    ],
)
def test_a_cut_download_resumes_and_appends_only_what_follows(server, fetch, second, ranges):
    server.faults[ZIP] = [{"cut": CHUNK}, second]
    assert "checksum" not in fetch().err
    assert server.ranges(ZIP) == ranges


def test_a_download_that_stalls_gives_up_and_the_next_run_resumes(server, fetch):
    server.faults[ZIP] = [{"cut": CHUNK}] + [{"cut": 0}] * client.ATTEMPTS
    assert "Run the command again" in fetch(code=2).err
    fetch()
    assert server.ranges(ZIP)[-1] == "bytes=65536-"


def test_the_api_address_serves_where_the_other_is_refused(server, fetch):
    server.faults[ZIP] = [{"status": 404}]
    fetch()
    assert server.requests[2][0] == f"/api/records/7477575/files/{ZIP}/content"


def test_a_429_waits_as_long_as_asked_and_a_503_backs_off(server, fetch, waits):
    server.faults["listing"] = [{"status": 429, "headers": {"Retry-After": "7"}}]
    server.faults[ZIP] = [{"status": 503}, {"status": 503}]
    fetch()
    assert list(filter(None, waits)) == [7, 2, 4]


def test_requests_keep_to_sixty_a_minute(server, fetch, waits, monkeypatch):
    monkeypatch.setattr(client, "_SPACING_S", 1000)
    fetch()
    assert [wait > 900 for wait in waits] == [False, True, True]


def test_a_wrong_checksum_gets_one_more_try(server, fetch, workspace):
    wrong = {"body": server.files[ZIP][::-1]}
    server.faults[ZIP] = [wrong, {"body": server.files[ZIP] + b"more"}, wrong]
    assert "arrived twice without the listed size and checksum" in fetch(code=2).err
    assert not list(workspace.root.rglob("EDF_format*"))
    assert "wrong checksum" in fetch().err


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ([{"body": b"<html>Sign in</html>"}], "did not answer with a whole listing"),
        ([{"body": b'{"files": [{"key": "a", "size": 1}]}'}], "size and MD5 checksum"),
        ([{"body": b'{"files": []}'}], "lists no EDF_format.zip, eeg_grades.csv"),
        ([{"status": 404}], "status 404"),
        ([{"status": 429}] * client.ATTEMPTS, "limits the rate"),
        ([{"status": 429, "headers": {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}}], "a wait"),
    ],
)
def test_a_listing_that_cannot_be_had_is_explained(server, fetch, faults, message):
    server.faults["listing"] = faults
    assert message in fetch(code=2).err


def test_too_little_space_is_found_before_any_download(server, fetch, monkeypatch, tmp_path):
    usage = shutil.disk_usage(tmp_path)._replace(free=3 * len(server.files[ZIP]))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert "another disk with --downloads" in fetch(code=2).err
    assert server.ranges(ZIP) == []


def test_two_fetches_do_not_share_a_folder(fetch, workspace):
    with FileLock(workspace.root / "downloads" / ".zenodo-7477575.lock"):
        assert "Another fetch" in fetch(code=2).err


def test_a_wrong_name_or_address_is_refused_before_any_request(server, cli):
    assert "Did you mean cork" in cli("fetch", "corc", "--base-url", server.url, code=2).err
    assert "not a web address" in cli("fetch", "cork", "--base-url", "mirror", code=2).err
    assert server.requests == []


def test_an_archive_that_expands_without_end_is_refused(server, fetch, workspace):
    server.files[ZIP] = zipped({"ID01_epoch1.edf": bytes(2**24)})
    assert "would expand to 1 files and 16,777,216 bytes" in fetch(code=2).err
    assert not list(workspace.root.rglob("*.edf"))


def test_an_archive_that_understates_its_size_is_refused(tmp_path):
    size = struct.pack("<I", 2**24)
    (path := tmp_path / "a.zip").write_bytes(
        zipped({"a.edf": bytes(2**24)}).replace(size + b"\x05\x00", struct.pack("<IH", 9, 5))
    )
    with pytest.raises(NeobenchError, match="cannot be unpacked: Bad CRC"):
        unpack(path)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    "member", ["../out", "a/../../out", r"..\out", "C:out", "absolute", "link"]
)
def test_a_member_outside_the_folder_stops_the_whole_archive(tmp_path, member):
    entry = zipfile.ZipInfo(str(tmp_path / "out") if member == "absolute" else member)
    if member == "link":
        entry.external_attr = stat.S_IFLNK << 16
    (path := tmp_path / "a.zip").write_bytes(zipped({"fine": b"1", entry: b"out"}))
    with pytest.raises(NeobenchError, match="a link or lies outside its folder"):
        unpack(path)
    assert list(tmp_path.iterdir()) == [path]
