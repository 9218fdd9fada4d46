"""A TCP proxy in front of a test's server, which fails as an SSH tunnel does."""

import socket
import threading
import time
from contextlib import suppress
from urllib.parse import urlsplit


class Tunnel:
    def __init__(self, server):
        self.lead_to(server)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self.delay = 0
        """Seconds for which it holds whatever the browser sends."""
        self._near, self._far = [], []
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        _end([self._listener, *self._near, *self._far])

    def lead_to(self, server):
        self._target = "127.0.0.1", urlsplit(server.url).port

    def cut(self, server_notices=True):
        """End every connection with no closing handshake, perhaps on the browser's side alone."""
        _end(self._near + self._far if server_notices else self._near)

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                far = socket.create_connection(self._target)
                self._near.append(near)
                self._far.append(far)
                for ends in (near, far), (far, near):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(1 << 16):
                if source in self._near and self.delay:
                    time.sleep(self.delay)
                    source.getpeername()  # which fails if it was cut meanwhile
                sink.sendall(data)
        if source in self._far:
            _end([sink])


def _end(sockets):
    for each in sockets:
        with suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
        each.close()
