"""`try_install.py FOLDER REQUIREMENT`: install into an empty venv, run the demo and the console."""

import json
import re
import subprocess
import sys
import urllib.request
import venv
from pathlib import Path

folder, requirement = Path(sys.argv[1]), sys.argv[2]
venv.create(folder / "venv", with_pip=True)
scripts = folder / "venv" / ("Scripts" if sys.platform == "win32" else "bin")
subprocess.run([scripts / "pip", "install", "-q", requirement], check=True)
subprocess.run([scripts / "calbench", "demo"], check=True, cwd=folder, stdout=subprocess.DEVNULL)
assert list(folder.rglob("calbench-data/**/*.pdf")), "the demo left no certificate"

serve = [scripts / "calbench", "serve", "--sim", "--port", "0"]
with subprocess.Popen(serve, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
    try:
        address = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
        page = fetch(address).read().decode()
        for asset in re.findall(r'(?:src|href)="(/static/[^"]+)"', page):
            assert fetch(address + asset).read(), asset
        assert json.load(fetch(f"{address}/api/runs"))["runs"], "the console lists no run"
    finally:
        server.terminate()
print(f"{requirement}: the demo and the console work")
