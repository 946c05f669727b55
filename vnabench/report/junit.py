"""Limits and checks as JUnit XML, which build servers and test stations read."""

from collections.abc import Collection, Iterable, Mapping
from os import PathLike
from xml.etree import ElementTree

from vnabench.analysis.measuring import MetricResult
from vnabench.findings import Finding
from vnabench.formats.atomic import write_atomically
from vnabench.report.content import Test
from vnabench.report.text import distinct, writable


def write_junit(
    path: str | PathLike[str],
    suites: Mapping[str, Iterable[Test]],
    *,
    simulated: bool = False,
    findings: Mapping[str, Iterable[Finding]] = {},
    skipped: Collection[str] = (),
) -> None:
    """Write a test suite for each device, with a test case for each of its limits and checks.

    Every metric is a property of its suite, and one with bounds is a test case too.
    `findings` and `skipped` go by the name of the suite. A skipped suite has one skipped case.
    """
    root = ElementTree.Element("testsuites", name="vnabench" + " (simulated)" * simulated)
    for device in dict.fromkeys([*suites, *skipped]):
        tests = None if device in skipped else list(suites[device])
        root.append(_suite(device, tests, list(findings.get(device, ())), simulated))
    _count(root)
    ElementTree.indent(root)
    write_atomically(path, ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")


def _suite(
    device: str, tests: list[Test] | None, findings: list[Finding], simulated: bool
) -> ElementTree.Element:
    device = writable(str(device))
    suite = ElementTree.Element("testsuite", name=device)
    properties = ElementTree.SubElement(suite, "properties")
    ElementTree.SubElement(properties, "property", name="simulated", value=str(simulated).lower())
    for finding in findings:
        ElementTree.SubElement(properties, "property", name="finding", value=finding.code)
    if tests is None:
        case = ElementTree.SubElement(suite, "testcase", classname=device, name="measurement")
        ElementTree.SubElement(case, "skipped")
        tests = []
    for each in (test for test in tests if isinstance(test, MetricResult)):
        name = writable(f"metric {each.name}" + f" ({each.unit})" * bool(each.unit))
        ElementTree.SubElement(properties, "property", name=name, value=f"{each.value:.12g}")
    tests = [test for test in tests if not isinstance(test, MetricResult) or test.metric.bounded]
    for name, test in zip(distinct(test.name for test in tests), tests, strict=True):
        case = ElementTree.SubElement(suite, "testcase", classname=device, name=writable(name))
        detail = "Simulated data. " * simulated + writable(test.detail)
        if test.passed:
            ElementTree.SubElement(case, "system-out").text = detail
        else:
            ElementTree.SubElement(case, "failure", message=detail).text = detail
    if findings:
        lines = (f"{each.code}: {' '.join(each.text.splitlines())}" for each in findings)
        ElementTree.SubElement(suite, "system-out").text = writable("\n".join(lines))
    _count(suite)
    return suite


def _count(element: ElementTree.Element) -> None:
    tags = ("testcase", "failure", "skipped")
    tests, failures, skipped = (str(len(element.findall(f".//{tag}"))) for tag in tags)
    element.attrib.update(tests=tests, failures=failures, errors="0", skipped=skipped)
