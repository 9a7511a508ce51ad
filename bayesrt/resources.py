"""Where the Stan programs and the priors files are."""

from __future__ import annotations

from pathlib import Path


def bundled_folder(name: str) -> Path:
    """``stan`` or ``priors``: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    installed = package / "bundled" / name
    return installed if installed.is_dir() else package.parent / name
