"""What the page shows now, in named parts. The run writes them, and the server reads them."""

import json
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache

Json = dict[str, object]


class Board:
    """Keeps only the latest of each part, so a tab that is slow or closed costs nothing."""

    def __init__(self) -> None:
        self.version = 0
        #: Called after each change, on the thread that made it.
        self.on_change: Callable[[], None] = lambda: None
        self._parts: dict[str, tuple[int, Callable[[], bytes]]] = {}
        self._lock = threading.Lock()

    def post(self, **parts: object) -> None:
        """Change some parts together. One given as a function is made into JSON when first read."""
        made = {name: _encoder(part) for name, part in parts.items()}
        with self._lock:
            self.version += 1
            self._parts.update((name, (self.version, part)) for name, part in made.items())
        self.on_change()

    def read(self, since: int) -> tuple[int, bytes]:
        """Return the version, and as a JSON object that and the parts changed since another."""
        with self._lock:
            version, parts = self.version, dict(self._parts)
        members = [b'"version":%d' % version]
        for name, (changed, encode) in parts.items():
            if changed > since:
                text = b"null"
                with suppress(Exception):  # a plot that fails must not take the prompt with it
                    text = encode()
                members.append(b'"%s":%s' % (name.encode(), text))
        return version, b"{%s}" % b",".join(members)


def _encoder(part: object) -> Callable[[], bytes]:
    return cache(part if callable(part) else lambda: json.dumps(part, allow_nan=False).encode())
