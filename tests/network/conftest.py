import numpy as np
import pytest

from vnabench.network import Network


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(params=["power", "pseudo", "traveling"])
def waves(request):
    return request.param


@pytest.fixture
def random_network(rng):
    """Make a non-reciprocal network, whose references are complex and all differ if asked."""

    def make(ports, waves=None, **options):
        f = np.linspace(1e9, 2e9, 5)
        s = rng.normal(size=(5, ports, ports, 2)) @ [0.3, 0.3j] / np.sqrt(ports)
        if waves is None:
            return Network(f, s, **options)
        z0 = rng.uniform(20, 90, (5, ports)) + 1j * rng.uniform(-30, 30, (5, ports))
        return Network(f, s, z0, waves=waves, **options)

    return make


@pytest.fixture
def transistor(data):
    import vnabench as vb

    return vb.read(data / "file-formats/scikit-rf/BFU520_05V0_010mA_NF_SP.s2p")
