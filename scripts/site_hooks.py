"""Bring the README, and the notes that stand beside code and examples, into MkDocs's site."""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
_NOTES = (
    *("README.md", "CHANGELOG.md", "benchmarks/README.md", "tests/README.md"),
    *("examples/*/README.md", "hazard/*/README.md"),
)
_LINK = re.compile(r"\[([^\]]*)\]\((?!\w+:|#)([^)#]+)(#[^)]*)?\)")


def _place(path: Path) -> str:
    """In the site."""
    if path == ROOT / "README.md":
        return "index.md"
    return path.relative_to(
        ROOT / "docs" if path.is_relative_to(ROOT / "docs") else ROOT
    ).as_posix()


def _outside() -> dict[str, Path]:
    return {_place(path): path for pattern in _NOTES for path in sorted(ROOT.glob(pattern))}


def on_files(files: Files, config: Any) -> Files:
    for place, path in _outside().items():
        files.append(File.generated(config, place, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Any, config: Any, files: Files) -> str:
    """Links are written for the repository. One to a file of code becomes that file's name."""
    source = Path(page.file.abs_src_path)

    def relinked(link: re.Match[str]) -> str:
        text, target, anchor = link.groups("")
        path = (source.parent / target).resolve()
        if not path.exists():
            return link[0]  # for MkDocs to refuse
        if files.get_file_from_path(_place(path)) is None:
            return f"{text} (`{path.relative_to(ROOT).as_posix()}`)"
        relative = os.path.relpath(_place(path), Path(page.file.src_uri).parent)
        return f"[{text}]({Path(relative).as_posix()}{anchor})"

    return _LINK.sub(relinked, markdown)
