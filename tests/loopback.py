"""A stand-in for Zenodo on this machine, with the faults that a test asks for."""

import hashlib
import json
import re
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote, urlsplit


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def _reply(self, status, body=b"", headers=None, sent=None):
        self.send_response(status)
        # Zenodo sends Retry-After with successes too.
        for name, value in {
            "Retry-After": 59,
            "Content-Length": len(body),
            **(headers or {}),
        }.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[:sent])

    def do_GET(self):
        server, path = self.server, unquote(urlsplit(self.path).path)
        server.requests.append((path, self.headers))
        name = re.search(r"/files/([^/]+)", path)
        queue = server.faults.get(name[1] if name else "listing")
        fault = queue.pop(0) if queue else {}
        if "status" in fault:
            return self._reply(fault["status"], headers=fault.get("headers"))
        if not name:
            return self._reply(200, fault.get("body") or server.listing())
        body = fault.get("body", server.files[name[1]])
        wanted = re.fullmatch(r"bytes=(\d+)-", self.headers.get("Range", ""))
        if not wanted or fault.get("ignore_range"):
            return self._reply(200, body, sent=fault.get("cut"))
        start = fault.get("start", int(wanted[1]))
        headers = {"Content-Range": f"bytes {start}-{len(body) - 1}/{len(body)}"}
        return self._reply(206, body[start:], headers, fault.get("cut"))


class Loopback(HTTPServer):
    """Serves `files`. `faults` has, for a file's name or `listing`, one fault for each request."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.faults, self.requests, self.shape = {}, {}, [], "key"

    def listing(self):
        entries = []
        for name, body in self.files.items():
            md5 = hashlib.md5(body).hexdigest()
            links = {"self": f"{self.url}/api/records/1/files/{name}/content"}
            entries.append(
                {"key": name, "size": len(body), "checksum": f"md5:{md5}", "links": links}
                if self.shape == "key"
                else {"filename": name, "filesize": len(body), "checksum": md5}
            )
        return json.dumps({"files": entries}).encode()

    def ranges(self, name):
        """The Range header of each request for a file."""
        return [headers["Range"] for path, headers in self.requests if f"/files/{name}" in path]
