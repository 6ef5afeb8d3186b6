import bz2
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import download
import pytest

ARCHIVE = bz2.compress(b"1 1:1\n-1 2:1\n")
# For each path: the body, and the length that the server claims for it.
PAGES = {
    "/binary/rcv1_train.binary.bz2": (ARCHIVE, len(ARCHIVE)),
    "/binary/real-sim.bz2": (ARCHIVE[:20], len(ARCHIVE)),
    "/binary/kdda.bz2": (b"<html>", 6),
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.path not in PAGES:
            self.send_error(404)
            return
        body, length = PAGES[self.path]
        self.send_response(200)
        self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        base = f"http://127.0.0.1:{server.server_port}"
        command = [sys.executable, download.__file__, "--base", base, "--to", tmp_path]
        yield lambda *names: subprocess.run(
            [*command, *names], capture_output=True, text=True, check=False
        )
        server.shutdown()


def test_downloads_once(run, tmp_path):
    target = tmp_path / "rcv1.svm.bz2"
    assert run("rcv1").stdout == f"{target}\n"
    assert target.read_bytes() == ARCHIVE
    target.write_bytes(b"kept")
    assert run("rcv1").returncode == 0
    assert target.read_bytes() == b"kept"


@pytest.mark.parametrize(
    ("name", "status", "cause"),
    [("real-sim", 1, "cut off"), ("kdda", 1, "bzip2"), ("url", 1, "404"), ("x", 2, "unknown set")],
)
def test_a_failure_leaves_no_file(run, tmp_path, name, status, cause):
    result = run(name)
    assert result.returncode == status
    assert cause in result.stderr
    assert not list(tmp_path.iterdir())


def test_lists_the_catalogue(run):
    assert ["rcv1", "20,242", "47,236"] in [line.split() for line in run().stdout.splitlines()]
