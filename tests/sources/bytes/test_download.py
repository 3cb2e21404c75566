import io
import random
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from raysys.cli.app import app
from raysys.errors import RaysysError
from raysys.months import period_of
from raysys.sources.bytes.download import fetch, file_names

_buffer = io.BytesIO()
with zipfile.ZipFile(_buffer, "w") as _archive:
    _archive.writestr("data.csv", random.Random(0).randbytes(400_000))
ZIP = _buffer.getvalue()


@pytest.fixture
def server():
    """Answers each request as the next word of `script` says, and then soundly."""

    class Mock(BaseHTTPRequestHandler):
        def do_GET(self):
            act = mock.script.pop(0) if mock.script else "sound"
            start = int(self.headers.get("Range", "bytes=0-")[6:-1])
            mock.starts.append(start)
            if isinstance(act, int):
                return self.send_error(act)
            start *= act != "ignore range"
            body = b"<html>Busy</html>" if act == "page" else ZIP[start:]
            self.send_response(206 if start else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[: {"drop": 150_000, "drip": 70_000}.get(act)])

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Mock) as mock:
        mock.script, mock.starts, mock.url = [], [], f"http://127.0.0.1:{mock.server_port}"
        threading.Thread(target=mock.serve_forever, args=[0.01], daemon=True).start()
        yield mock
        mock.shutdown()


@pytest.mark.parametrize("last", ["sound", "ignore range"])
def test_retries_and_resumes(server, tmp_path, last):
    server.script, seen = [503, "drop", last], []
    fetch(server.url, tmp_path / "q.zip", lambda *progress: seen.append(progress), first_wait=0)
    assert (tmp_path / "q.zip").read_bytes() == ZIP
    assert server.starts[2] > 0
    assert seen[-1] == (len(ZIP), len(ZIP))


@pytest.mark.parametrize(
    ("script", "message"),
    [(["page"], "error page"), ([404], "no such file"), ([500] * 5, "gave up")],
)
def test_failures_leave_no_file(server, tmp_path, script, message):
    server.script = script
    with pytest.raises(RaysysError, match=message):
        fetch(server.url, tmp_path / "q.zip", lambda *_: None, first_wait=0)
    assert not list(tmp_path.iterdir())


def test_the_command_fetches_each_file_once(server, tmp_path):
    options = [
        "--from",
        "2019-03",
        "--to",
        "2019-04",
        "--address",
        server.url,
        "--out",
        str(tmp_path),
    ]
    for _ in range(2):
        app(["download", "db1b-market", *options], standalone_mode=False)
    assert sorted(path.name[-10:] for path in tmp_path.iterdir()) == ["2019_1.zip", "2019_2.zip"]
    assert len(server.starts) == 2


def test_attempts_that_make_progress_do_not_count(server, tmp_path):
    server.script = ["drip", 503, 503] * 5
    fetch(server.url, tmp_path / "q.zip", lambda *_: None, first_wait=0)
    assert (tmp_path / "q.zip").read_bytes() == ZIP


def test_attempts_without_progress_end_a_download_that_began_well(server, tmp_path):
    server.script = ["drop", *[503] * 5]
    with pytest.raises(RaysysError, match="without progress"):
        fetch(server.url, tmp_path / "q.zip", lambda *_: None, first_wait=0)


def test_months_after_db1b_point_to_db1c():
    with pytest.raises(RaysysError, match="For 2025-07 and later, download DB1C"):
        file_names("db1b-market", period_of("2025-01"), period_of("2025-09"))
    assert len(file_names("db1b-market", period_of("2025-01"), period_of("2025-06"))) == 2


def test_monthly_names():
    names = file_names("ontime", period_of("2018-12"), period_of("2019-01"))
    assert [name.split("present_")[1] for name in names] == ["2018_12.zip", "2019_1.zip"]
