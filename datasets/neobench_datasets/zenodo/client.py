"""Requests to Zenodo: paced, repeated when that may help, and explained when they fail."""

import json
import re
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import quote, urlsplit

import requests

import neobench
from neobench.support import progress
from neobench.support.errors import NeobenchError

ATTEMPTS = 5
# Zenodo allows guests 60 requests a minute.
_SPACING_S = 1.05
_TIMEOUT_S = (15, 60)
_USUAL_WAIT_S = 60.0
_LONGEST_WAIT_S = 900.0
_MAX_LISTING_BYTES = 16 * 2**20
RESUME_ADVICE = "Run the command again: it goes on where it stopped."


@dataclass(frozen=True)
class RemoteFile:
    record: int
    name: str
    n_bytes: int
    md5: str


def pause(seconds: float) -> None:
    time.sleep(seconds)


def _wait_s(retry_after: str) -> float:
    """Retry-After is a number of seconds or a date."""
    if re.fullmatch(r"[0-9]+(\.[0-9]*)?", retry_after):
        return float(retry_after)
    try:
        return max(0.0, (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds())
    except (ValueError, TypeError):
        return _USUAL_WAIT_S


def _remote_file(record: int, entry: dict[str, Any]) -> RemoteFile:
    """Zenodo lists a file with `key`, `size` and `md5:<hex>`, or `filename`, `filesize` and hex."""
    name = entry["key"] if "key" in entry else entry["filename"]
    n_bytes = int(entry["size"] if "size" in entry else entry["filesize"])
    md5 = entry["checksum"].removeprefix("md5:").lower()
    if not isinstance(name, str) or n_bytes < 0 or not re.fullmatch("[0-9a-f]{32}", md5):
        raise ValueError
    return RemoteFile(record, name, n_bytes, md5)


class Zenodo:
    """Addresses are built from `base_url`, never taken from a listing, so a mirror serves all."""

    def __init__(self, base_url: str, session: requests.Session) -> None:
        try:
            parts = urlsplit(base_url)
        except ValueError:
            parts = urlsplit("")
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise NeobenchError(
                f"{base_url!r} is not a web address. Give --base-url or NEOBENCH_ZENODO_URL one "
                "that starts with https://."
            )
        self._base_url = base_url.rstrip("/")
        self._host = parts.hostname
        self._session = session
        self._next_request = 0.0
        session.headers["User-Agent"] = f"neobench/{neobench.__version__}"

    def files(self, record: int) -> list[RemoteFile]:
        with self._get(f"/api/records/{record}", {"Accept": "application/json"}) as response:
            self._require(response, f"the listing of record {record}")
            try:
                body = bytearray()
                for chunk in response.iter_content(2**16):
                    body += chunk
                    if len(body) > _MAX_LISTING_BYTES:
                        raise ValueError
                return [_remote_file(record, entry) for entry in json.loads(body)["files"]]
            except (ValueError, KeyError, TypeError, AttributeError, OSError, RecursionError):
                raise NeobenchError(
                    f"{self._host} did not answer with a whole listing of record {record}, with "
                    "each file's size and MD5 checksum. Check --base-url, and whether your "
                    "network wants a login first. Or download the files in a browser, and use "
                    "`neobench import`."
                ) from None

    def open(self, file: RemoteFile, start: int) -> requests.Response:
        """The file's bytes: from `start` on if the status is 206, else all of them."""
        path = f"/records/{file.record}/files/{quote(file.name, safe='')}"
        headers = {"Accept-Encoding": "identity", **({"Range": f"bytes={start}-"} if start else {})}
        # The API's own address is the second choice, as it is reported to ignore Range.
        response = self._get(f"{path}?download=1", headers)
        if response.status_code in (403, 404):
            response.close()
            response = self._get(f"/api{path}/content", headers)
        if response.status_code == 416 and start:
            response.close()
            return self.open(file, 0)
        self._require(response, file.name)
        return response

    def _require(self, response: requests.Response, what: str) -> None:
        if response.status_code not in (200, 206):
            response.close()
            raise NeobenchError(
                f"{self._host} answered with status {response.status_code} for {what}. Check "
                "--base-url, or download the files in a browser and use `neobench import`."
            )

    def _get(self, path: str, headers: dict[str, str]) -> requests.Response:
        for attempt in range(1, ATTEMPTS + 1):
            pause(max(0.0, self._next_request - time.monotonic()))
            self._next_request = time.monotonic() + _SPACING_S
            wait_s = 2.0**attempt
            try:
                response = self._session.get(
                    self._base_url + path, headers=headers, stream=True, timeout=_TIMEOUT_S
                )
            except requests.exceptions.SSLError:
                raise NeobenchError(
                    f"No trusted connection to {self._host} could be made. If your network has "
                    "its own certificate, set REQUESTS_CA_BUNDLE to that file."
                ) from None
            except requests.RequestException as error:
                fault = f"could not be reached ({type(error).__name__}; a proxy needs HTTPS_PROXY)"
            else:
                status = response.status_code
                if status != 429 and status < 500:
                    return response
                response.close()
                fault = f"answered with status {status}"
                # Successes carry Retry-After too, so it counts only here.
                if status == 429:
                    wait_s = _wait_s(response.headers.get("Retry-After", "").strip())
                    fault = f"limits the rate of requests, and asks for a wait of {wait_s:.0f} s"
            if attempt == ATTEMPTS or wait_s > _LONGEST_WAIT_S:
                break
            progress.warn(f"{self._host} {fault}. Trying again in {wait_s:.0f} s.")
            pause(wait_s)
        raise NeobenchError(f"{self._host} {fault}. {RESUME_ADVICE}")
