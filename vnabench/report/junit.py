"""Limits and checks as JUnit XML, which build servers and test stations read."""

from collections.abc import Iterable, Mapping
from os import PathLike
from xml.etree import ElementTree

from vnabench.analysis.limits import LimitResult
from vnabench.formats.atomic import write_atomically
from vnabench.report.content import Check
from vnabench.report.text import distinct, writable


def write_junit(
    path: str | PathLike[str],
    suites: Mapping[str, Iterable[LimitResult | Check]],
    *,
    simulated: bool = False,
) -> None:
    """Write a test suite for each device, with a test case for each of its limits and checks."""
    root = ElementTree.Element("testsuites", name="vnabench" + " (simulated)" * simulated)
    root.extend([_suite(device, list(tests), simulated) for device, tests in suites.items()])
    _count(root)
    ElementTree.indent(root)
    write_atomically(path, ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")


def _suite(device: str, tests: list[LimitResult | Check], simulated: bool) -> ElementTree.Element:
    device = writable(str(device))
    suite = ElementTree.Element("testsuite", name=device)
    properties = ElementTree.SubElement(suite, "properties")
    ElementTree.SubElement(properties, "property", name="simulated", value=str(simulated).lower())
    for name, test in zip(distinct(test.name for test in tests), tests, strict=True):
        case = ElementTree.SubElement(suite, "testcase", classname=device, name=writable(name))
        detail = "Simulated data. " * simulated + writable(test.detail)
        if test.passed:
            ElementTree.SubElement(case, "system-out").text = detail
        else:
            ElementTree.SubElement(case, "failure", message=detail).text = detail
    _count(suite)
    return suite


def _count(element: ElementTree.Element) -> None:
    tests, failures = (str(len(element.findall(f".//{tag}"))) for tag in ("testcase", "failure"))
    element.attrib.update(tests=tests, failures=failures, errors="0")
