"""A wire between the browser and a server on loopback, which a test can cut or block."""

import socket
import threading
from contextlib import suppress


class Relay:
    """`url` leads to `port`. Clear `flowing` to hold everything up without closing anything."""

    def __init__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.own_port, self.port = self._listener.getsockname()[1], None
        self.url = f"http://127.0.0.1:{self.own_port}/"
        self.flowing, self._ends = threading.Event(), []
        self.flowing.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        self._ends.append(self._listener)
        self.cut()
        self._listener.close()

    def cut(self):
        """Drop all connections, and any new one until `port` is set again."""
        self.port, ends, self._ends = None, self._ends, []
        for end in ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                if not (port := self.port):
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", port))
                self._ends += [near, far]
                for pair in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=pair, daemon=True).start()

    def _carry(self, source, target):
        with suppress(OSError), source:
            while chunk := source.recv(1 << 16):
                self.flowing.wait()
                target.sendall(chunk)
            target.shutdown(socket.SHUT_RDWR)
