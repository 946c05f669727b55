"""Networks, and the algebra on them."""

from typing import TYPE_CHECKING

from vnabench._lazy import lazy_exports
from vnabench.network.core import Network, NoiseParameters

if TYPE_CHECKING:
    from vnabench.network.circles import (
        available_gain_circle,
        noise_circle,
        operating_gain_circle,
        stability_circles,
    )
    from vnabench.network.connections import cascade, connect, deembed, loop, terminate
    from vnabench.network.elements import (
        impedance_step,
        rlgc_line,
        series,
        shunt,
        stub,
        stub_match,
        transformer,
        transmission_line,
    )
    from vnabench.network.gain import (
        available_gain,
        conjugate_match,
        insertion_loss,
        maximum_gain,
        maximum_stable_gain,
        noise_figure,
        operating_gain,
        phase_shift,
        stability_k,
        stability_mu,
        transducer_gain,
    )
    from vnabench.network.lines import Coax, Line, Waveguide, parse_line
    from vnabench.network.properties import (
        group_delay,
        input_impedance,
        losslessness,
        passivity,
        reciprocity,
        return_loss,
        symmetry,
        vswr,
    )
    from vnabench.network.references import move_planes, renormalize
    from vnabench.network.selection import crop, interpolate, select_ports
    from vnabench.network.standards import Kit, Standard
    from vnabench.network.waveguides import WAVEGUIDES
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            ".circles": [
                "available_gain_circle",
                "noise_circle",
                "operating_gain_circle",
                "stability_circles",
            ],
            ".connections": ["cascade", "connect", "deembed", "loop", "terminate"],
            ".elements": [
                "impedance_step",
                "rlgc_line",
                "series",
                "shunt",
                "stub",
                "stub_match",
                "transformer",
                "transmission_line",
            ],
            ".gain": [
                "available_gain",
                "conjugate_match",
                "insertion_loss",
                "maximum_gain",
                "maximum_stable_gain",
                "noise_figure",
                "operating_gain",
                "phase_shift",
                "stability_k",
                "stability_mu",
                "transducer_gain",
            ],
            ".lines": ["Coax", "Line", "Waveguide", "parse_line"],
            ".properties": [
                "group_delay",
                "input_impedance",
                "losslessness",
                "passivity",
                "reciprocity",
                "return_loss",
                "symmetry",
                "vswr",
            ],
            ".references": ["move_planes", "renormalize"],
            ".selection": ["crop", "interpolate", "select_ports"],
            ".standards": ["Kit", "Standard"],
            ".waveguides": ["WAVEGUIDES"],
        },
    )

__all__ = [
    "WAVEGUIDES",
    "Coax",
    "Kit",
    "Line",
    "Network",
    "NoiseParameters",
    "Standard",
    "Waveguide",
    "available_gain",
    "available_gain_circle",
    "cascade",
    "conjugate_match",
    "connect",
    "crop",
    "deembed",
    "group_delay",
    "impedance_step",
    "input_impedance",
    "insertion_loss",
    "interpolate",
    "loop",
    "losslessness",
    "maximum_gain",
    "maximum_stable_gain",
    "move_planes",
    "noise_circle",
    "noise_figure",
    "operating_gain",
    "operating_gain_circle",
    "parse_line",
    "passivity",
    "phase_shift",
    "reciprocity",
    "renormalize",
    "return_loss",
    "rlgc_line",
    "select_ports",
    "series",
    "shunt",
    "stability_circles",
    "stability_k",
    "stability_mu",
    "stub",
    "stub_match",
    "symmetry",
    "terminate",
    "transducer_gain",
    "transformer",
    "transmission_line",
    "vswr",
]
