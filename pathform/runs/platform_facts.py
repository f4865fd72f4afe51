"""The versions and the hardware that a result was measured with."""

import platform
from functools import cache
from importlib import metadata

from .. import __version__
from ..problems.kernels.machine import GIB, machine_cores, machine_memory


@cache
def versions() -> str:
    libraries = " ".join(f"{name}={metadata.version(name)}" for name in ("highspy", "numba"))
    return f"pathform={__version__} {libraries} python={platform.python_version()}"


@cache
def hardware() -> str:
    try:
        with open("/proc/cpuinfo", encoding="utf-8") as file:
            processor = next((line.split(":", 1)[1].strip() for line in file if line.startswith("model name")), "")
    except OSError:
        processor = platform.processor()
    size = f"{machine_cores()} cores, {machine_memory() / GIB:.0f} GiB"
    return f"{processor or platform.machine()}, {size}, {platform.system()}"
