"""A stand-in for Hugging Face on the loopback address, which the real client talks to."""

import hashlib
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

FIRST, SECOND = "1" * 40, "2" * 40


class Hub(ThreadingHTTPServer):
    def __init__(self, root):
        super().__init__(("127.0.0.1", 0), Handler)
        self.root, self.url = root, f"http://127.0.0.1:{self.server_port}"
        self.main, self.requests, self.claimed_size = FIRST, [], None  # As a mirror, it lists no sizes.
        self.refusals = {}  # From a part of a path to a status and the hub's name for the error.
        self.busy = {}  # From a part of a path to the headers of the 429s that it gets first.
        self.expired = None  # A token that is refused.
        self.awake = threading.Event()
        self.awake.set()

    def folder(self, name, commit=FIRST):
        return self.root / name / commit

    def fetched(self):
        return [
            path.split("/", 5)[5] for method, path in self.requests if method == "GET" and "resolve" in path
        ]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        hub, path = self.server, self.path.partition("?")[0]
        hub.requests.append((self.command, path))
        hub.agent = self.headers["User-Agent"]
        hub.awake.wait(60)
        if self.headers["Authorization"] == f"Bearer {hub.expired}":
            return self.reply(401, b"", {"X-Error-Message": "Invalid credentials in Authorization header"})
        for part, replies in hub.busy.items():
            if part in f"{self.command} {path}" and replies:
                return self.reply(429, b"", replies.pop(0))
        for part, (status, code) in hub.refusals.items():
            if part in path:
                return self.reply(status, b"", {"X-Error-Code": code})
        listing = re.fullmatch(r"/api/models/([^/]+/[^/]+)(?:/revision/(\w+))?()", path)
        name, commit, file = (listing or re.fullmatch(r"/([^/]+/[^/]+)/resolve/(\w+)/(.+)", path)).groups()
        folder = hub.folder(name, commit := commit or hub.main)
        if not folder.exists():
            return self.reply(
                404 if self.headers["Authorization"] else 401, b"", {"X-Error-Code": "RepoNotFound"}
            )
        if listing:
            files = [
                {
                    "rfilename": each.relative_to(folder).as_posix(),
                    "size": hub.claimed_size,
                }
                for each in sorted(folder.rglob("*.*"))
            ]
            return self.reply(200, json.dumps({"id": name, "sha": commit, "siblings": files}).encode(), {})
        content = (folder / file).read_bytes()
        return self.reply(200, content, {"X-Repo-Commit": commit, "ETag": hashlib.sha1(content).hexdigest()})

    do_HEAD = do_GET

    def reply(self, status, content, headers):
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(content)}).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(content)

    def log_message(self, *words):
        pass
