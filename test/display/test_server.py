"""The page's server, on loopback."""

import socket
import time
from contextlib import closing
from http.client import HTTPConnection

import pytest

from cloud_radar_ros.display.server import PageServer


@pytest.fixture
def server():
    with closing(PageServer("127.0.0.1", 0, lambda name, query: [name, dict(query)])) as server:
        yield server


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/", {}, 200),
        ("GET", "/page.js", {"Host": "localhost:9", "Origin": "http://localhost:9"}, 200),
        ("GET", "/", {"Host": "localhost.example.com"}, 403),
        ("GET", "/events", {"Origin": "http://example.com"}, 403),
        ("GET", "/events", {"Origin": "null"}, 403),
        ("GET", "/room", {}, 200),
        ("GET", "/room", {"Origin": "http://example.com"}, 403),
        ("GET", "/../server.py", {}, 404),
        ("POST", "/", {}, 405),
    ],
)
def test_it_only_shows_its_page_and_only_to_its_own(server, method, path, headers, status):
    with closing(HTTPConnection("127.0.0.1", server.port, timeout=30)) as client:
        client.request(method, path, headers=headers)
        assert client.getresponse().status == status


def test_a_busy_port_gives_a_free_one(server):
    with closing(PageServer("127.0.0.1", server.port, print)) as second:
        assert second.port not in (0, server.port)


def test_the_last_snapshot_ends_the_stream_also_of_a_client_that_comes_later(server):
    for number in range(2):
        with closing(HTTPConnection("127.0.0.1", server.port, timeout=30)) as client:
            client.request("GET", "/events")
            stream = client.getresponse()
            if not number:
                server.publish_last("goodbye")
            assert stream.read() == b"data: goodbye\n\n"


def test_a_client_that_does_not_read_holds_up_nobody_and_skips_to_the_latest(server):
    with (
        closing(HTTPConnection("127.0.0.1", server.port, timeout=30)) as stalled,
        closing(HTTPConnection("127.0.0.1", server.port, timeout=30)) as reader,
    ):
        for channel, client in enumerate((stalled, reader)):
            client.request("GET", f"/events?detail={channel}")
        stalled.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
        backlog, stream = stalled.getresponse(), reader.getresponse()
        assert server.channels == {"0", "1"}
        for number in range(100):
            server.publish({"0": f"{number} {'x' * 100_000}", "1": str(number)})
            assert stream.readline() + stream.readline() == f"data: {number}\n\n".encode()
        numbers = []
        while 99 not in numbers:
            numbers.append(int((backlog.readline() + backlog.readline()).split()[1]))
        assert len(numbers) < 20
    deadline = time.monotonic() + 30
    while server.channels:  # so that nothing is computed for nobody
        assert time.monotonic() < deadline
        time.sleep(0.01)
