"""The installed files: where the Stan programs and the priors are, and which release they make."""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path

from bayesrt.version import __version__


def bundled_folder(name: str) -> Path:
    """``stan`` or ``priors``: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    installed = package / "bundled" / name
    return installed if installed.is_dir() else package.parent / name


def bundled_priors_files() -> dict[str, Path]:
    """Each file of ``priors/``, by the name that a user gives for it."""
    return {path.stem: path for path in sorted(bundled_folder("priors").glob("*.toml"))}


@cache
def release() -> str:
    """The version with a digest of the code, since two checkouts can share a version number."""
    sources = [
        *Path(__file__).resolve().parent.rglob("[!.]*.py"),
        *bundled_folder("stan").rglob("[!.]*.stan"),
        *bundled_folder("priors").glob("[!.]*.toml"),
    ]
    # As text, so that line endings do not count; and without the copies that editors hide.
    texts = sorted(p.read_text(encoding="utf-8") for p in sources if p.parent.name[0] != ".")
    return f"{__version__}+{hashlib.sha256(''.join(texts).encode()).hexdigest()[:8]}"
