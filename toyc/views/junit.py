"""Test results as JUnit XML."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from toyc.support.formats.tables import printable
from toyc.workbench.regression import TestResult


def junit_xml(results: Sequence[TestResult]) -> str:
    totals = {"tests": str(len(results)), "failures": str(sum(not r.passed for r in results))}
    root = Element("testsuites", totals)
    suite = SubElement(root, "testsuite", totals, name="toyc", errors="0")
    for result in results:
        names = {
            "classname": printable(str(result.path.parent)),
            "name": printable(result.path.name),
        }
        case = SubElement(suite, "testcase", names, time=f"{result.seconds:.3f}")
        if text := printable("\n".join(result.failures)):
            SubElement(case, "failure", message=text.partition("\n")[0]).text = text
        if result.skipped:
            lines = [f"skipped {what}" for what in result.skipped]
            SubElement(case, "system-out").text = printable("\n".join(lines))
    indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, "unicode") + "\n"
