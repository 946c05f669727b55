"""A setup as the page draws it: each part, and what each of its ports is joined to."""

from vnabench.live.board import Json
from vnabench.procedures.plan.setup import Part, Setup


def describe_wiring(setup: Setup) -> Json:
    source = "Analyser" if setup.analyzer_ports else "Switch"
    return {"source": source, "parts": [_describe(part, setup) for part in setup.parts]}


def _describe(part: Part, setup: Setup) -> Json:
    own, is_device = setup.analyzer_ports, part.role == "device"
    # Only a device's ports must be told apart.
    cables = [
        [f"Port {own[cable - 1]}" if own else f"Cable {cable}", port if is_device else None]
        for cable, port in part.cables
    ]
    ends = [["Load", port] for port in part.loaded]
    name = part.name or "Device"
    if part.role == "termination":
        name = f"Load of port {part.port}"
    elif is_device and part.port is not None:
        ends.insert(0, ["Sliding short", part.port])
    return {"name": name, "device": is_device, "cables": cables, "ends": ends}
