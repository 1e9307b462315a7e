"""Headless Chromium on a local file, by its own command line."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import pytest

_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
_HANG_SECONDS = 300


def program(*names: str) -> str:
    """A developer's machine may lack it; CI may not."""
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None and not os.environ.get("CI"):
        pytest.skip(f"{names[0]} is not on PATH")
    assert found, f"CI needs {names[0]} on PATH"
    return found


def chromium(page: Path, *flags: str) -> str:
    executable = program("chromium", "chromium-browser", "google-chrome")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [executable, *_FLAGS, *as_root, f"--user-data-dir={profile}", *flags, page.as_uri()]
        return subprocess.run(
            command, capture_output=True, check=True, timeout=_HANG_SECONDS, encoding="utf-8"
        ).stdout


def evaluate(report: str, expression: str, folder: Path, window: tuple[int, int]) -> Any:
    """Lay the report out in a frame of that size, and evaluate JavaScript in which `page` is its document.

    The report allows no script, so ours runs in a page around it and the report stays as written.
    """
    wrapper = folder / "probe.html"
    script = f"const page = this.contentDocument; answer.textContent = JSON.stringify({expression});"
    wrapper.write_text(
        f'<!DOCTYPE html><meta charset="utf-8"><pre id="answer"></pre><iframe width="{window[0]}" '
        f'height="{window[1]}" onload="{html.escape(script)}" srcdoc="{html.escape(report)}"></iframe>',
        encoding="utf-8",
    )
    answer = re.search(r'<pre id="answer">(.+?)</pre>', chromium(wrapper, "--dump-dom"), re.DOTALL)
    assert answer, "the probe did not run"
    return json.loads(html.unescape(answer[1]))


def printed_pages(report: str, folder: Path) -> list[str]:
    """The text of each page of the report as Chromium prints it."""
    reader = program("pdftotext")
    page, pdf = folder / "report.html", folder / "report.pdf"
    page.write_text(report, encoding="utf-8")
    chromium(page, "--no-pdf-header-footer", f"--print-to-pdf={pdf}")
    text = subprocess.run(
        [reader, "-layout", "-enc", "UTF-8", pdf, "-"], capture_output=True, check=True, encoding="utf-8"
    )
    return text.stdout.split("\f")[:-1]
