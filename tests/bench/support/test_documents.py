"""Versioned JSON documents and their digests."""

import hashlib

import pytest

from neobench.support.documents import digest_of, read_document, write_document
from neobench.support.errors import NeobenchError


def test_a_digest_is_the_sha256_of_compact_sorted_json():
    expected = hashlib.sha256(b'{"a":[0.1,null],"b":"\\u00b5"}').hexdigest()
    assert digest_of({"b": "µ", "a": (0.1, None)}) == expected


def test_a_document_comes_back_whole_to_its_own_version_or_a_later_one(tmp_path):
    body = {"rate_hz": 1000 / 3, "unit": "µV", "folds": [["a"], []]}
    write_document(path := tmp_path / "a.json", "thing", 2, body)
    assert read_document(path, "thing", 2) == read_document(path, "thing", 3) == body
    with pytest.raises(NeobenchError, match="format 2, and this neobench reads up to 1"):
        read_document(path, "thing", 1)
    with pytest.raises(ValueError, match="not JSON compliant"):
        write_document(path, "thing", 2, {"rate_hz": float("nan")})
    assert read_document(path, "thing", 2) == body


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "does not exist"),
        (b'{"format": "neobench-thing"', "damaged"),
        (b"\xff\x00\x80", "damaged"),
        pytest.param(b"[" * 100_000, "damaged", id="endless nesting"),
        (b"[]", "not a neobench thing"),
        (b'{"format": "neobench-other", "format_version": 1}', "not a neobench thing"),
    ],
)
def test_anything_else_is_refused(tmp_path, data, message):
    path = tmp_path / "a.json"
    if data:
        path.write_bytes(data)
    with pytest.raises(NeobenchError, match=message):
        read_document(path, "thing", 1)
