import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from vnabench import InputError, Network
from vnabench.network import NoiseParameters


def test_scikit_rf_sees_the_same_device_and_gives_it_back(random_network, waves):
    network = random_network(3, waves, name="tee", comments=["a", "b"], port_labels="xyz")
    peer = network.to_skrf()
    assert_allclose(peer.z, network.z, rtol=1e-9)
    back = Network.from_skrf(peer)
    for name in ("f", "s", "z0", "waves", "name", "comments", "port_labels"):
        assert_array_equal(getattr(back, name), getattr(network, name))


def test_noise_keeps_its_own_grid(random_network):
    noise = NoiseParameters([0.5e9, 1e9, 2e9], [0.8, 1, 1.4], [0.3j, 0.2 - 0.1j, -0.4], [5, 9, 20])
    peer = random_network(2, noise=noise, z0=[75, 50]).to_skrf()
    assert_allclose(peer.nfmin_db[[0, -1]], [1, 1.4])
    assert_allclose(peer.z_opt[-1], 75 * 0.6 / 1.4)
    back = Network.from_skrf(peer).noise
    for name in ("f", "nf_min_db", "gamma_opt", "rn"):
        assert_allclose(getattr(back, name), getattr(noise, name), atol=1e-12)


def test_a_path_is_not_handed_to_scikit_rf():
    with pytest.raises(InputError, match="needs a scikit-rf Network"):
        Network.from_skrf("dut.s2p")


def test_the_data_frame_has_intervals_only_where_known():
    network = Network([1e9], [[[0, 0.5], [0.1j, 0]]])
    table = network.to_dataframe()
    row = table.loc[0, ["frequency_hz", "S21_im", "S21_db", "S21_deg", "S12_re", "S11_db"]]
    assert row.tolist() == pytest.approx([1e9, 0.1, -20, 90, 0.5, -np.inf])
    assert "S21_db_low" not in table
    table = network.with_uncertainty(0.001).to_dataframe()
    assert table.loc[0, "S21_mag_low"] == pytest.approx(0.09804, abs=1e-6)
    assert "trace noise" in table.attrs["intervals"]
