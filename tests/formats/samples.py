"""Small networks and files that the tests of every format share."""

import numpy as np

from vnabench import Network


def random_network(ports=2, points=5, seed=0, **options):
    rng = np.random.default_rng(seed)
    parts = rng.uniform(-0.6, 0.6, (2, points, ports, ports))
    f = np.cumsum(rng.uniform(1e8, 1e9, points))
    return Network(f, parts[0] + 1j * parts[1], **options)


def saved(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode("utf-8") if isinstance(content, str) else content)
    return path


def assert_identical(found, expected):
    for name in ("f", "s", "z0"):
        assert getattr(found, name).tobytes() == getattr(expected, name).tobytes(), name
