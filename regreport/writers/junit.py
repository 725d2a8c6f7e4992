"""JUnit XML: a suite for each model, and a test case for each check and limit."""

from collections.abc import Mapping
from xml.etree import ElementTree

from regreport.audit.result import AuditResult
from regreport.words import printable

_TOTALS = {"failures": "failure", "errors": "error", "skipped": "skipped"}


def to_junit(audits: Mapping[str, AuditResult | str]) -> bytes:
    """Writes audits as JUnit XML. A text in place of a result is the error that stopped that model."""
    root = ElementTree.Element("testsuites", name="regreport")
    for name, audit in audits.items():
        suite = ElementTree.SubElement(root, "testsuite", name=printable(name))
        if isinstance(audit, str):
            _case(suite, "input", "error", audit)
            continue
        changes = "".join(f" In the data: {item.message}" for item in audit.explanations)
        for item in audit.items:
            if item.failed:
                _case(suite, item.name, "failure", f"{item.status}:{changes} {item.message}")
            else:
                outcome = "skipped" if item.status == "skip" else "system-out"
                _case(suite, item.name, outcome, f"{item.status}: {item.message}")
    for element in (root, *root):
        element.set("tests", str(len(element.findall(".//testcase"))))
        for total, tag in _TOTALS.items():
            element.set(total, str(len(element.findall(f".//{tag}"))))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _case(suite: ElementTree.Element, name: str, outcome: str, message: str) -> None:
    case = ElementTree.SubElement(
        suite, "testcase", classname=suite.attrib["name"], name=printable(name), time="0"
    )
    attributes = {} if outcome == "system-out" else {"message": printable(message)}
    detail = ElementTree.SubElement(case, outcome, attributes)
    detail.text = printable(message)
