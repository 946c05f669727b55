import sys

import pytest

from tests.drivers.transcript import transcript
from vnabench import drivers
from vnabench.drivers import check_options, driver_class, driver_names, identify, open_switch
from vnabench.errors import InputError, VnabenchWarning

PLUGIN = """
from vnabench.drivers import driver_class

class Acme(driver_class("switch", "keysight-switch")):
    driver = "acme"

    def __init__(self, address, *, colour="red", **options):
        self.colour = colour
        super().__init__(address, **options)

    @classmethod
    def recognizes(cls, identity):
        return identity.maker == "Acme"
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Install a package that declares the given entry points."""

    def install(*entries):
        info = tmp_path / "acme_drivers-1.0.dist-info"
        info.mkdir()
        files = {
            tmp_path / "acme_drivers.py": PLUGIN,
            info / "METADATA": "Metadata-Version: 2.1\nName: acme-drivers\nVersion: 1.0\n",
            info / "entry_points.txt": "\n".join(["[vnabench.drivers]", *entries]),
        }
        for path, text in files.items():
            path.write_text(text, encoding="utf-8")
        monkeypatch.syspath_prepend(tmp_path)

    yield install
    sys.modules.pop("acme_drivers", None)


def test_every_public_name_loads():
    assert all(callable(getattr(drivers, name)) for name in drivers.__all__)


@pytest.mark.parametrize("kind", ["analyzer", "stage", "switch"])
def test_every_listed_driver_is_of_its_kind(kind):
    assert {driver_class(kind, name).kind for name in driver_names(kind)} == {kind}


@pytest.mark.parametrize(
    ("kind", "name", "options", "cause"),
    [
        ("stage", "newport-smc10", {}, "did you mean 'newport-smc100'"),
        ("analyzer", "zaber", {}, "it is for the stage"),
        ("analyser", "auto", {}, "did you mean 'analyzer'"),
        ("stage", "zaber", {}, "needs the option 'microstep_size'"),
        ("stage", "zaber", {"microstep_size": 0.047625}, "write its unit"),
        ("stage", "thorlabs-apt", {}, "needs the option 'counts_per_mm'"),
        ("stage", "thorlabs-apt", {"counts_per_mm": None}, "needs the option 'counts_per_mm'"),
        ("stage", "thorlabs-apt", {"counts_per_mm": -1}, "greater than zero"),
        ("stage", "grbl", {"chanel": "X"}, "did you mean 'channel'"),
        ("stage", "grbl", {"speed": "5 mm"}, "not a unit of speed"),
        ("stage", "grbl", {"speed": 5}, "write its unit"),
        ("stage", "grbl", {"referenced": "no"}, "true or false"),
        ("stage", "pi-gcs", {"channel": "1 25\nFNL"}, "name of one axis"),
        ("stage", "pi-gcs", {"home_to": "negative"}, "did you mean 'negative-limit'"),
        ("stage", "newport-smc100", {"controller": "1PA5"}, "whole number"),
        ("stage", "newport-smc100", {"timeout": 0}, "greater than zero"),
        ("stage", "manual", {"timeout": 1}, "no option 'timeout'"),
        ("stage", "auto", {"counts_per_m": 1}, "did you mean 'counts_per_mm'"),
        ("switch", "mini-circuits", {"settle": "-1 ms"}, "negative"),
    ],
)
def test_bad_names_and_options_are_named_without_connecting(kind, name, options, cause):
    with pytest.raises(InputError, match=cause):
        check_options(kind, name, options)


def test_another_package_adds_a_driver(install):
    install("acme = acme_drivers:Acme")
    assert "acme" in driver_names("switch")
    assert "acme" not in driver_names("stage")
    hello = ("*IDN?\n", "Acme,Relay,1,2\n")
    with transcript(hello, hello, ("*CLS\n", "")) as address:
        assert identify(address)[:2] == ("switch", "acme")
        with open_switch("acme", address, colour="blue", timeout=2) as switch:
            assert switch.colour == "blue"


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("absent:Acme", "cannot be loaded"),
        ("acme_drivers:driver_class", "not a subclass"),
        ("acme_drivers:Acme", "class attribute driver"),
    ],
)
def test_a_broken_driver_spoils_no_other(install, target, cause):
    install(f"broken = {target}", "grbl = absent:Grbl")
    with pytest.warns(VnabenchWarning, match=cause):
        assert driver_names("switch") == ["mini-circuits", "keysight-switch"]
    with pytest.raises(InputError, match=cause):
        driver_class("switch", "broken")
    assert driver_class("stage", "grbl").driver == "grbl"
