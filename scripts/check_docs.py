"""Run the manual's shell and Python blocks, each page in an empty folder.

A block whose first line is a comment with a file's name is saved as that file. One that follows
`<!-- not run: why -->` is left out.
"""

import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_BLOCK = re.compile(r"(<!-- not run: [^>]+ -->\n)?```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def check(page: Path) -> str:
    """Run a page's blocks, and say what went wrong, if anything."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    commands = []
    python = ""
    with tempfile.TemporaryDirectory() as folder:
        for skipped, language, text in _BLOCK.findall(page.read_text(encoding="utf-8")):
            if named := re.match(r"# (\w+\.\w+)\n", text):
                Path(folder, named[1]).write_text(text, encoding="utf-8")
            elif language == "sh" and not skipped:
                commands.append(["sh", "-exc", text])
            elif language == "python" and not skipped:
                python += text
        if python:
            commands.append([sys.executable, "-c", python])
        for command in commands:
            env = os.environ | {"PATH": path, "MPLBACKEND": "agg"}
            done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
            if done.returncode:
                return f"{page.name} failed:\n{done.stderr[-2000:]}"
    return ""


def main() -> None:
    kinds = "README.md", "docs/*.md", "examples/*/README.md", "hazard/*/README.md"
    every = [page for kind in kinds for page in ROOT.glob(kind)]
    pages = [Path(name) for name in sys.argv[1:]] or every
    with ThreadPoolExecutor(2) as pool:
        failures = [failure for failure in pool.map(check, pages) if failure]
    print(*failures, f"{len(pages) - len(failures)} of {len(pages)} pages run", sep="\n")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
