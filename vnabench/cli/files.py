"""The commands that show and convert files."""

from pathlib import Path
from typing import Any

import numpy as np

from vnabench import formats
from vnabench.cli import arguments
from vnabench.cli.console import show, show_either, show_json, table
from vnabench.cli.replacing import keeping_replaced
from vnabench.cli.samples import network_json, network_lines
from vnabench.errors import InputError
from vnabench.network import Network, properties, references
from vnabench.network.grid import describe_grid
from vnabench.units import format_quantity

_COMMENTS_SHOWN = 8
_MEANINGS = {
    "reciprocity": "largest |Sij - Sji|; 0 if reciprocal",
    "losslessness": "largest entry of |S^H S - I|; 0 if lossless",
    "passivity": "largest singular value; at most 1 if passive",
    "symmetry": "change when ports 1 and 2 are exchanged; 0 if symmetric",
}


def convert(
    source: Path,
    target: Path,
    form: str,
    unit: str | None,
    touchstone: str | None,
    renormalize: str | None,
    select: str | None,
    repeats: str | None,
    in_format: str | None,
    in_unit: str | None,
    as_json: bool,
) -> None:
    arguments.refuse_overwriting(target, [source])
    data = formats.read(source, select=select, format=in_format, unit=in_unit, repeats=repeats)
    if renormalize is not None:
        ohms = renormalize if renormalize[-1:].isalpha() else f"{renormalize} ohm"
        data = references.renormalize(
            data, arguments.quantity("--renormalize", ohms, "impedance") or 0
        )
    with keeping_replaced(target):
        formats.write(data, target, format=form, version=touchstone, unit=unit)
    written = {"file": str(target), "ports": data.ports, "points": data.f.size}
    show_either(written, [f"Wrote {target}: {data.ports}-port, {data.f.size} points."], as_json)


def info(
    file: Path,
    select: str | None,
    repeats: str | None,
    in_format: str | None,
    in_unit: str | None,
    as_json: bool,
) -> None:
    network = formats.read(file, select=select, format=in_format, unit=in_unit, repeats=repeats)
    figures, noise = _properties(network), network.noise
    if as_json:
        described = {"file": str(file), "reference": _reference(network), **figures}
        noted = {"noise_points": noise.f.size if noise else 0, "comments": network.comments}
        show_json({**described, **noted, **network_json(network)})
        return
    rows = [("reference", _reference(network), "")]
    rows += [("ports", ", ".join(network.port_labels), "")] if network.port_labels else []
    rows += [("noise data", describe_grid(noise.f), "")] if noise else []
    for name, worst in figures.items():
        at = format_quantity(worst["frequency"], "frequency")
        rows.append((name, f"{worst['worst']:.4g} at {at}", f"({_MEANINGS[name]})"))
    comments = [f"! {text}" for text in network.comments if text.strip()]
    hidden = len(comments) - _COMMENTS_SHOWN
    heading = f"{file}: {network.ports}-port, {describe_grid(network.f)}"
    show([heading, *table(rows), "", *network_lines(network), *comments[:_COMMENTS_SHOWN]])
    if hidden > 0:
        show([f"! ... and {hidden} more lines of comment"])


def report(sources: list[str], out: Path | None, as_json: bool) -> None:
    # Imported here, since `info` must start quickly.
    from vnabench.procedures.api import offline, reprocessing

    paths = arguments.paths(sources)
    if out is not None:
        arguments.refuse_unfit(out, ".html", ".htm")
    if not any(path.is_dir() for path in paths):
        target = out or Path(f"{paths[0].stem}-report.html")
        arguments.refuse_overwriting(target, paths)
        with keeping_replaced(target):
            offline.report_files(paths, target)
    elif len(paths) > 1:
        raise InputError("give one run's folder; to compare runs, name their result files")
    elif out is None:
        target = reprocessing.rebuild_report(paths[0])
    else:
        with keeping_replaced(target := out):
            reprocessing.export_report(paths[0], target)
    show_either({"report": str(target)}, [f"Report: {target}"], as_json)


def _properties(network: Network) -> dict[str, Any]:
    """Return the worst value of each figure, and where it is."""
    found = {}
    for name in _MEANINGS if network.ports > 1 else ("losslessness", "passivity"):
        figure = getattr(properties, name)(network)
        if not np.isnan(figure).all():
            worst = np.nanargmax(figure)
            found[name] = {"worst": float(figure[worst]), "frequency": float(network.f[worst])}
    return found


def _reference(network: Network) -> str:
    first = network.z0[0]
    texts = [f"{z.real:g}" if not z.imag else f"{z.real:.5g}{z.imag:+.5g}j" for z in first]
    text = f"{', '.join(texts[:1] if len(set(texts)) == 1 else texts)} ohm"
    text += " at the first point, and varying" * bool((network.z0 != first).any())
    return text + f" ({network.waves} waves)" * bool(network.z0.imag.any())
