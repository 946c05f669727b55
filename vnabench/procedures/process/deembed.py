"""`deembed`: take fixtures away, each from a file of its own or both from their thru."""

from typing import Annotated

from pydantic import AfterValidator, Field, StrictBool

from vnabench import formats
from vnabench.analysis.fixtures import split_thru
from vnabench.analysis.mixed_mode import is_mixed_mode
from vnabench.errors import InputError, joined
from vnabench.findings import warn
from vnabench.formats.spec import Text
from vnabench.network import Network, Waveguide, deembed, interpolate
from vnabench.network.forward import lacks_reverse, with_zeros_for_reverse, without_reverse
from vnabench.network.grid import describe_grid, same_grid
from vnabench.network.selection import neighbours, port_indices
from vnabench.procedures.process.processed import Step
from vnabench.procedures.process.steps import Context, StepSpec

_Keys = dict[Text, StrictBool | Text]


def _checked(keys: _Keys) -> _Keys:
    files = {key: name for key, name in keys.items() if key != "interpolate"}
    if not isinstance(keys.get("interpolate", False), bool):
        raise InputError("'interpolate' is true or false")
    for key, name in files.items():
        if key != "thru" and not (key.isdecimal() and key == str(int(key))):
            raise InputError(f"'{key}' is not a port's number, 'thru' or 'interpolate'")
        if isinstance(name, bool) or not name.strip():
            raise InputError(f"give the name of a file for '{key}'")
    if not files or ("thru" in files and len(files) > 1):
        raise InputError("give either a file for each port, as in {1: fixture.s2p}, or the 'thru'")
    return keys


class Deembed(StepSpec):
    deembed: Annotated[_Keys, AfterValidator(_checked)] = Field(
        description="A file by port, its port 2 at the device; or `thru`. May have `interpolate`"
    )

    def prepare(self, context: Context) -> Step:
        context.refuse_mixed_mode("deembed")
        if "thru" in self.deembed:
            return self._by_thru(str(self.deembed["thru"]), context)
        names = {int(key): str(name) for key, name in self.deembed.items() if key.isdecimal()}
        port_indices(context.blank, names)
        fixtures = {p: self._on_grid(_read(x, context), x, context) for p, x in names.items()}
        listed = joined(f"{name} from port {port}" for port, name in names.items())
        return Step(f"De-embedded {listed}", lambda x: _remove(x, fixtures, context))

    def _by_thru(self, name: str, context: Context) -> Step:
        if (ports := context.blank.ports) != 2:
            raise InputError(f"a 'thru' gives the fixtures of a two-port, not of a {ports}-port")
        halves = split_thru(_read(name, context))
        fixtures = {p: self._on_grid(half, name, context) for p, half in enumerate(halves, 1)}

        def apply(network: Network) -> Network:
            if network.uncertain.known:
                text = "The uncertainty leaves out the error of splitting the thru by IEEE 370."
                warn("uncertainty-left-out", text)
            return _remove(network, fixtures, context)

        return Step(f"De-embedded the halves of {name}, split by IEEE 370", apply)

    def _on_grid(self, fixture: Network, name: str, context: Context) -> Network:
        f = context.blank.f
        below, above = neighbours(fixture.f, f)
        has_them = (below == above).all() and same_grid(f, fixture.f[below])
        if not has_them and not self.deembed.get("interpolate"):
            raise InputError(
                f"{name} ({describe_grid(fixture.f)}) is not on the sweep's grid "
                f"({describe_grid(f)}); add 'interpolate: true' to allow that"
            )
        try:
            return interpolate(fixture, f, "auto")
        except InputError as error:
            raise InputError(f"{name}: {error}") from None


def _read(name: str, context: Context) -> Network:
    fixture = formats.read(context.inputs.path(name))
    if fixture.ports != 2 or is_mixed_mode(fixture):
        raise InputError(f"{name} must be a two-port with single-ended ports")
    if not (fixture.s[:, 1, 0].any() and fixture.s[:, 0, 1].any()):
        raise InputError(f"{name} has no S21 or no S12; measure the fixture in both directions")
    return fixture


def _remove(network: Network, fixtures: dict[int, Network], context: Context) -> Network:
    if isinstance(context.line, Waveguide):
        # In a waveguide the ohms that a file states are only a label.
        fixtures = {p: x.replace(z0=network.z0[:, [p - 1] * 2]) for p, x in fixtures.items()}
    if lacks_reverse(network) and list(fixtures) == [1]:
        # What lies before port 1 comes out of S11 and S21 whatever S12 and S22 are.
        return without_reverse(deembed(with_zeros_for_reverse(network), fixtures=fixtures))
    return deembed(network, fixtures=fixtures)
