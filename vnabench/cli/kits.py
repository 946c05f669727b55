"""The command that lists the built-in kits."""

from typing import Any

from vnabench.cli.console import show, show_json, table
from vnabench.formats.built_in_kits import FILES
from vnabench.formats.kits import load_kit
from vnabench.units import format_quantity

_CAUTION = "The coefficients are second-hand. Compare them with your kit's own data sheet."


def kits(as_json: bool) -> None:
    listed: list[dict[str, Any]] = [
        {
            "name": kit.name,
            "description": kit.description,
            "top_frequency": min(standard.band[1] for standard in kit),
            "needs_test_ports": any(standard.sexes for standard in kit),
            "standards": [standard.name for standard in kit],
            "file": str(kit.files[0]),
        }
        for kit in map(load_kit, FILES.values())
    ]
    if as_json:
        return show_json({"kits": listed, "note": _CAUTION})
    rows = [
        (
            kit["name"],
            kit["description"],
            format_quantity(kit["top_frequency"], "frequency"),
            "needed" if kit["needs_test_ports"] else "optional",
            ", ".join(kit["standards"]),
        )
        for kit in listed
    ]
    heading = ("kit", "is", "up to", "test_ports", "standards")
    folder = next(iter(FILES.values())).parent
    return show([*table([heading, *rows]), "", _CAUTION, f"They are in {folder}"])
