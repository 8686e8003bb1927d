"""A loopback address in front of a server, which can move to another server or fall silent."""

import socket
import threading
from contextlib import contextmanager, suppress


class Relay:
    def __init__(self, target_port):
        self.target_port = target_port
        """Where new connections go. The others stay with the server that they have."""
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"redis://127.0.0.1:{self._listener.getsockname()[1]}/0"
        self._cuts = 0
        self._is_cut = False
        threading.Thread(target=self._accept, daemon=True).start()

    @contextmanager
    def cut(self):
        """As a firewall that loses its table: no reset is sent, and no connection ever recovers."""
        self._is_cut = True
        try:
            yield
        finally:
            self._cuts += 1
            self._is_cut = False

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                threading.Thread(target=self._join, args=(near,), daemon=True).start()

    def _join(self, near):
        cuts, target = self._cuts, ("127.0.0.1", self.target_port)
        with suppress(OSError), near, socket.create_connection(target) as far:
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            back = threading.Thread(target=self._copy, args=(far, near, cuts), daemon=True)
            back.start()
            self._copy(near, far, cuts)
            back.join()

    def _copy(self, source, sink, cuts):
        with suppress(OSError):
            while data := source.recv(2**16):
                if not self._is_cut and cuts == self._cuts:
                    sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
