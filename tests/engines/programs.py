"""Every Stan program. Run as a module, it compiles them all into the cache."""

import re

from bayesrt.engines import get_engine
from bayesrt.engines.base import program_source
from bayesrt.resources import bundled_folder

_FOLDER = bundled_folder("stan")
_FILES = {p.relative_to(_FOLDER).as_posix(): p.read_text("utf-8") for p in _FOLDER.rglob("*.stan")}
_INCLUDED = set(re.findall(r"#include (\S+)", "\n".join(_FILES.values())))
PROGRAMS = sorted(name.removesuffix(".stan") for name in set(_FILES) - _INCLUDED)

if __name__ == "__main__":
    engine = get_engine("cmdstan")
    for program in PROGRAMS:
        engine.executable(program_source(f"{program}.stan"))
    print(f"CmdStan {engine.version} has compiled {len(PROGRAMS)} programs.")
