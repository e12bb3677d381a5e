"""The sliders, in a JupyterLab of our own."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.site


@pytest.fixture
def lab(tmp_path):
    shutil.copy(Path(__file__).parents[2] / "chapters" / "explore.ipynb", tmp_path)
    folders = {f"JUPYTER{name}_DIR": str(tmp_path / "state") for name in ("_RUNTIME", "_CONFIG")}
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    command = [sys.executable, "-m", "jupyterlab", *options]
    server = subprocess.Popen(command, cwd=tmp_path, env=os.environ | folders)
    try:
        while not list(tmp_path.glob("state/jpserver-*-open.html")):
            assert server.poll() is None
            time.sleep(0.2)
        yield json.loads(next(tmp_path.glob("state/jpserver-*.json")).read_text())
    finally:
        server.terminate()
        server.wait()


def test_a_slider_redraws(page, lab):
    page.goto(f"{lab['url']}lab/tree/explore.ipynb?token={lab['token']}")
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    picture = ".widget-output img"
    page.locator(".noUi-handle").last.scroll_into_view_if_needed()
    before = page.locator(picture).get_attribute("src")
    assert page.locator(".noUi-handle").count() == 5
    page.locator(".noUi-handle").last.press("ArrowRight")
    page.wait_for_function(
        "([picture, before]) => (document.querySelector(picture)?.src ?? before) != before",
        arg=[picture, before],
    )
