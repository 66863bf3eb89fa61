"""What a result was made with."""

import platform
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from bpr import __version__


@cache
def versions() -> dict[str, str]:
    libraries = ("numpy", "scipy", "cvxpy", "osqp", "daqp", "mujoco", "numba")
    found = {package: version_of(package) for package in libraries}
    return {"bpr": __version__, "python": platform.python_version(), **found}


@cache
def version_of(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "missing"


def cpu() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor() or platform.machine()
