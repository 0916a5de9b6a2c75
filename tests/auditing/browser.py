"""A page as Chromium lays it out."""

import html
import json
import os
import re
import shutil
import subprocess

from tests.conftest import missing

# The report forbids scripts, so a page around it measures it, in a wide frame and a narrow one.
FRAMES = """<!DOCTYPE html>
<iframe src="%(page)s" width="1280" height="900"></iframe>
<iframe src="%(page)s" width="360" height="700"></iframe>
<script>
onload = () => {
  const seen = [...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument;
    const all = selector => [...page.querySelectorAll(selector)];
    const boxes = selector => all(selector).map(element => element.getBoundingClientRect().toJSON());
    return {
      heading: page.querySelector("h1").textContent,
      text: page.body.innerText,
      tags: [...new Set(all("*").map(element => element.localName))],
      attributes: [...new Set(all("*").flatMap(element => element.getAttributeNames()))],
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      plots: boxes("figure:first-of-type svg[role=img]"),
      dots: boxes("figure:first-of-type circle"),
      intervals: boxes("figure:first-of-type line.interval[y1='50%%']"),
      sides: boxes(".example:first-of-type thead th"),
    };
  });
  document.body.textContent = JSON.stringify(seen);
};
</script>"""
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"""


def wide_and_narrow(page):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        missing("chromium is not on PATH")
    frames = page.with_name("frames.html")
    frames.write_text(FRAMES % {"page": page.name})
    flags = [*FLAGS.split(), f"--user-data-dir={page.parent / 'chromium'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # it does not start as root otherwise
    done = subprocess.run([chromium, *flags, frames.as_uri()], capture_output=True, check=True, timeout=120)
    return json.loads(html.unescape(re.search("<body>(.*)</body>", done.stdout.decode(), re.DOTALL)[1]))
