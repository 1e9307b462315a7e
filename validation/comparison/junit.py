"""A comparison as JUnit XML, with one test case a quantity."""

import re
from xml.etree import ElementTree

from validation.comparison.outcome import Comparison, holds
from validation.wording import visible

# XML cannot hold these two, even escaped; `visible` spells out the control characters.
_NOT_XML = re.compile("[\ufffe\uffff]")


def to_junit(comparison: Comparison) -> bytes:
    items = [holds("inputs", "; ".join(comparison.changed_inputs), "are the baseline's"), *comparison.items]
    counts = {
        "tests": str(len(items)),
        "failures": str(sum(item.outcome == "failed" for item in items)),
        "errors": "0",
        "skipped": str(sum(item.outcome == "skipped" for item in items)),
    }
    name = _text(comparison.name)
    root = ElementTree.Element("testsuites", counts, name="gridproof compare")
    suite = ElementTree.SubElement(root, "testsuite", counts, name=name)
    for item in items:
        case = ElementTree.SubElement(suite, "testcase", classname=f"gridproof.{name}", name=item.quantity)
        message = _text(item.message)
        if item.outcome == "failed":
            kind = "inputs_changed" if comparison.changed_inputs else "regression"
            ElementTree.SubElement(case, "failure", type=kind, message=message).text = _text(str(item))
        elif item.outcome == "skipped":
            ElementTree.SubElement(case, "skipped", message=message)
        else:
            ElementTree.SubElement(case, "system-out").text = message
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def _text(text: str) -> str:
    return _NOT_XML.sub("\ufffd", visible(text))
