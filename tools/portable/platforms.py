"""Each function sets up one platform, and says how to run it.

What was set up is kept until the requirements or the sources that it came from change:
in build/portable, or in the folder that UCURVE_PORTABLE names. Checkouts may take turns
to use one folder.
"""

from __future__ import annotations

import functools
import hashlib
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

CHECKOUT = Path(__file__).resolve().parents[2]
CACHE = Path(os.environ.get("UCURVE_PORTABLE") or CHECKOUT / "build/portable").resolve()
PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))

OLDEST_PYTHON = PROJECT["project"]["requires-python"].removeprefix(">=")
WHEEL_PYTHON = "3.13"
# For each of QEMU's models, the best of the kernels' instruction sets that it has.
OLD_PROCESSORS = {"core2duo": "portable", "Nehalem": "popcnt"}

_BUILD_REQUIREMENTS = PROJECT["build-system"]["requires"]
_BUILD_FILES = ("setup.py", "pyproject.toml", "MANIFEST.in", "README.md", "LICENSE")
_BUILT = {".so", ".pyd", ".pyc"}
_NOT_FOR_TESTS = {"ucurve", "build", "cython-lint", "mypy", "ruff", "atheris"}
_VARIABLES = {
    "PYTHONPATH": "",
    "UCURVE_BUILD": "",
    "OPENBLAS_NUM_THREADS": "1",  # each core has a process already
    "PIP_DISABLE_PIP_VERSION_CHECK": "1",
    # Modules are compiled when first used, and only then: under QEMU that is slow.
    "PYTHONDONTWRITEBYTECODE": "",
}


class Missing(Exception):
    """This machine lacks a tool that a platform needs."""


@dataclass(frozen=True)
class Platform:
    name: str
    python: tuple[str | Path, ...]  # the command that starts it
    path: tuple[Path, ...] = ()  # where ucurve is, unless it is installed
    separator: str = os.pathsep

    def run(self, *arguments: str | Path, log: IO[bytes] | None = None) -> None:
        path = self.separator.join(map(str, (*self.path, Path(__file__).parent)))
        run(*self.python, *arguments, log=log, PYTHONPATH=path, PYTHONSAFEPATH="1")


@functools.cache
def lowest() -> Platform:
    """The oldest Python, with every dependency at its lowest declared version."""
    python, pins = _find_python(OLDEST_PYTHON), _lowest_versions()
    inner = _environment(CACHE / "lowest" / "venv", python, [*pins, *_test_tools()])
    source = _copy_source(CACHE / "lowest" / "source")
    run(inner, "setup.py", "-q", "build_ext", "--inplace", cwd=source, CC=_quick("cc"))
    return Platform("lowest", (inner,), (source,))


@functools.cache
def wheel() -> Platform:
    """The newest dependencies, and a manylinux wheel that Clang built from an sdist."""
    _need("clang")
    folder, python = CACHE / "wheel", _find_python(WHEEL_PYTHON)
    inner = _environment(folder / "venv", python, [*_declared(), *_test_tools()])
    tools = ["build", "auditwheel>=6.2", "patchelf", *_BUILD_REQUIREMENTS]
    builder = _environment(folder / "builder", python, tools)
    shutil.rmtree(folder / "source", ignore_errors=True)
    source = _copy_source(folder / "source")
    with _cached(folder / "dist", _digest(source)) as dist:
        if dist:
            build = ("-m", "build", "--no-isolation", "-o", dist / "raw", source)
            run(builder, *build, CC=_quick("clang"))
            (raw,) = dist.glob("raw/*.whl")
            path = f"{builder.parent}{os.pathsep}{os.environ['PATH']}"
            run(builder, "-m", "auditwheel", "repair", "-w", dist, raw, PATH=path)
    (repaired,) = folder.glob("dist/*manylinux*.whl")
    with zipfile.ZipFile(repaired) as archive:
        for name in archive.namelist():
            if name.endswith(".so") and b"clang version" not in archive.read(name):
                sys.exit(f"{name} in {repaired.name} was not built by Clang")
    run(inner, "-m", "pip", "install", "-q", "--no-deps", "--force-reinstall", repaired)
    print(f"installed {repaired.name}", flush=True)
    return Platform("wheel", (inner,))


@functools.cache
def windows() -> Platform:
    """conda-forge's oldest Python for Windows under Wine, and kernels from MinGW-w64.

    The dependencies are the lowest, since NumPy 1 has integers of 32 bits there.
    """
    compiler = "x86_64-w64-mingw32-gcc"
    _need(compiler, "wine", "micromamba")
    folder = CACHE / "windows"
    root = folder / "conda" / "python"
    with _cached(root.parent, OLDEST_PYTHON) as empty:
        if empty:
            create = ("create", "-qy", "--no-pyc", "--platform", "win-64", "-p", root)
            run("micromamba", *create, "-c", "conda-forge", f"python={OLDEST_PYTHON}")
    shim = Path(__file__).with_name("bcryptprimitives.c")
    run(compiler, "-shared", shim, "-o", root / shim.with_suffix(".dll").name)

    builder = _environment(folder / "builder", sys.executable, _BUILD_REQUIREMENTS)
    # pip leaves out what a package needs only on Windows, so that is named here.
    needed = [*_lowest_versions(), *_test_tools(), "colorama", "tzdata"]
    with _cached(root / "Lib" / "site-packages", needed) as site:
        if site:
            foreign = ["--platform=win_amd64", f"--python-version={OLDEST_PYTHON}"]
            install = ("-m", "pip", "install", "-q", "--no-compile", "-t", site)
            run(builder, *install, *foreign, "--only-binary=:all:", *needed)
    clock = Path(__file__).with_name("wine_clock.py")
    shutil.copy(clock, root / "Lib" / "site-packages" / "sitecustomize.py")
    source = _copy_source(folder / "source")
    library = "python" + OLDEST_PYTHON.replace(".", "")
    run(
        *(builder, "setup.py", "-q", "build_ext", "--inplace", "-l", library),
        cwd=source,
        CC=_quick(compiler),
        LDSHARED=f'{compiler} -shared -static-libgcc -L"{root}"',
        # GCC cannot align Windows' stack for the vectors that it spills there.
        CFLAGS="-fwrapv -DNDEBUG -Wa,-muse-unaligned-vector-move",
        CPPFLAGS=f'-DMS_WIN64 -I"{root}/include"',
        SETUPTOOLS_EXT_SUFFIX=".pyd",
    )
    variables = {
        "WINEPREFIX": folder / "wine",
        "WINEPATH": root / "Library" / "bin",
        "WINEDEBUG": "-all",
        "MPLBACKEND": "agg",  # Matplotlib takes a screen for granted on Windows
        "WINEDLLOVERRIDES": "ucrtbase=n,b",  # Microsoft's C library, which conda ships
    }
    # Under Wine, Python cannot start unless its standard streams are pipes.
    piped = ("bash", "-o", "pipefail", "-c", ': | env "$@" 2>&1 | cat', "wine")
    wine = (*piped, *(f"{name}={value}" for name, value in variables.items()), "wine")
    # Wine 8 claims to be Windows 7, but its pipes act like those of later versions.
    # Python goes by the claim, and its process pools then wait for ever.
    run(*wine, "winecfg", "-v", "win10")
    return Platform("windows", (*wine, root / "python.exe"), (source,), separator=";")


@functools.cache
def aarch64() -> Platform:
    """Debian's arm64 Python under QEMU, and kernels from a cross-compiler."""
    compiler = "aarch64-linux-gnu-gcc"
    _need(compiler, "qemu-aarch64", "apt-get", "dpkg-deb")
    folder = CACHE / "aarch64"
    root = _debian_root(folder / "debian", "python3", "libpython3-dev", "libstdc++6")
    python = ("qemu-aarch64", "-L", root, root / "usr/bin/python3")
    asked = "import json, sysconfig; print(json.dumps(sysconfig.get_config_vars()))"
    config = json.loads(_output(*python, "-c", asked))
    version = config["py_version_short"]

    builder = _environment(folder / "builder", sys.executable, _BUILD_REQUIREMENTS)
    needed = [*PROJECT["project"]["dependencies"], "pytest", "hypothesis"]
    with _cached(folder / "site", [version, needed]) as site:
        if site:
            tags = [f"--platform=manylinux{v}_aarch64" for v in ("_2_28", "2014")]
            foreign = [*tags, f"--python-version={version}", "--only-binary=:all:"]
            run(builder, "-m", "pip", "install", "-q", "-t", site, *foreign, *needed)
    source = _copy_source(folder / "source")
    headers = root / "usr/include"
    run(
        *(builder, "setup.py", "-q", "build_ext", "--inplace"),
        cwd=source,
        CC=_quick(compiler),
        LDSHARED=f"{compiler} -shared",
        CFLAGS=config["CFLAGS"],
        CPPFLAGS=f'-I"{headers}/python{version}" -idirafter "{headers}"',
        SETUPTOOLS_EXT_SUFFIX=config["EXT_SUFFIX"],
    )
    return Platform("aarch64", python, (source, folder / "site"))


@functools.cache
def avx512() -> Platform:
    """`lowest`, with SIMDe's emulation of the AVX-512 intrinsics. QEMU has none."""
    if platform.machine() != "x86_64" or not Path("/usr/include/simde").is_dir():
        raise Missing("it takes an x86-64 machine with libsimde-dev")
    (python,), source = lowest().python, _copy_source(CACHE / "avx512" / "source")
    build = ("setup.py", "-q", "build_ext", "--inplace")
    run(python, *build, cwd=source, CC=_quick("cc"), CPPFLAGS="-DUC_EMULATED")
    return _checked(Platform("avx512", (python,), (source,)), "avx512")


@functools.cache
def old_x86(processor: str) -> Platform:
    """`lowest` on an emulated processor: newer NumPy needs a newer one."""
    if platform.machine() != "x86_64":
        raise Missing("this is not an x86-64 machine")
    _need("qemu-x86_64")
    base = lowest()
    # A machine may name its own processor to OpenBLAS, and the emulated one differs.
    unset = ("-U", "OPENBLAS_CORETYPE")
    emulator = ("qemu-x86_64", *unset, "-cpu", f"{processor},check=off")
    old = Platform(processor, (*emulator, *base.python), base.path)
    return _checked(old, OLD_PROCESSORS[processor])


def _checked(ready: Platform, instruction_set: str) -> Platform:
    ready.run(
        "-c",
        "from ucurve._kernels.simd.loops import instruction_set as best\n"
        f"assert best() == {instruction_set!r}, best()",
    )
    return ready


def run(
    *command: str | Path,
    cwd: Path = CHECKOUT,
    log: IO[bytes] | None = None,
    **variables: str,
) -> None:
    subprocess.run(
        command,
        cwd=cwd,
        env=os.environ | _VARIABLES | variables,
        stdout=log,
        stderr=log,
        check=True,
    )


def _output(*command: str | Path) -> str:
    return subprocess.check_output(command, text=True).strip()


def _need(*tools: str) -> None:
    if absent := [tool for tool in tools if shutil.which(tool) is None]:
        raise Missing(f"not installed: {', '.join(absent)}")


def _quick(compiler: str) -> str:
    return f"ccache {compiler}" if shutil.which("ccache") else compiler


def _find_python(version: str) -> Path:
    name = f"python{version}"
    found = [shutil.which(name)]
    if shutil.which("pyenv"):
        found += Path(_output("pyenv", "root")).glob(f"versions/*/bin/{name}")
    # A shim of pyenv's is found even where it cannot run, so each is tried.
    asked = "import ensurepip, sys; print(sys.executable)"
    for python in filter(None, found):
        tried = subprocess.run([python, "-c", asked], capture_output=True, text=True)
        if tried.returncode == 0:
            return Path(tried.stdout.strip())
    raise Missing(f"not installed: {name} with venv")


def _declared() -> list[str]:
    """What users install: the dependencies, and those of every extra."""
    extras = PROJECT["project"]["optional-dependencies"]
    for_users = extras.keys() - {"demo", "docs", "dev", "bench", "peers"}
    optional = [each for name in for_users for each in extras[name]]
    every = {*PROJECT["project"]["dependencies"], *optional}
    return sorted(each for each in every if not each.startswith("ucurve["))


def _lowest_versions() -> list[str]:
    declared = [*_declared(), *_BUILD_REQUIREMENTS]
    for each in declared:
        if ">=" not in each:
            sys.exit(f"pyproject.toml gives no lowest version of {each}")
    return [each.replace(">=", "==") for each in declared]


def _test_tools() -> list[str]:
    return [
        each
        for each in PROJECT["project"]["optional-dependencies"]["dev"]
        if re.split(r"[^\w-]", each)[0] not in _NOT_FOR_TESTS
    ]


@contextmanager
def _cached(folder: Path, recipe: object) -> Iterator[Path | None]:
    """Yield `folder`, emptied, for filling; or None if `recipe` has filled it."""
    stamp = folder / "recipe.txt"
    if stamp.is_file() and stamp.read_text() == repr(recipe):
        yield None
        return
    print(f"making {folder}", flush=True)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    yield folder
    stamp.write_text(repr(recipe))


def _environment(folder: Path, python: str | Path, requirements: list[str]) -> Path:
    inner = folder / "bin" / "python"
    with _cached(folder, [os.path.realpath(python), requirements]) as empty:
        if empty:
            run(python, "-m", "venv", folder)
            install = ("-m", "pip", "install", "-q", "--prefer-binary", "--no-compile")
            run(inner, *install, *requirements)
    return inner


def _copy_source(folder: Path) -> Path:
    """The package as it is now. Only what has changed is written, and so rebuilt."""
    names, copied = _sources(CHECKOUT), _sources(folder)
    if copied - names:  # a module that is gone must not leave its binary behind
        shutil.rmtree(folder)
    for name in names | {*map(Path, _BUILD_FILES)}:
        content, copy = (CHECKOUT / name).read_bytes(), folder / name
        if not copy.is_file() or copy.read_bytes() != content:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
    return folder


def _sources(folder: Path) -> set[Path]:
    files = filter(Path.is_file, folder.glob("ucurve/**/*"))
    own = (path for path in files if path.suffix not in _BUILT)
    return {path.relative_to(folder) for path in own if path.name != "cyutility.c"}


def _digest(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        digest.update(bytes(path) + path.read_bytes())
    return digest.hexdigest()


def _debian_root(folder: Path, *packages: str) -> Path:
    """Unpack arm64 packages, with all that they need. The system is not changed."""
    root = folder / "root"
    with _cached(folder, packages) as empty:
        if empty:
            (folder / "lists/partial").mkdir(parents=True)
            (folder / "archives/partial").mkdir(parents=True)
            (folder / "status").touch()
            settings = {
                "APT::Architecture": "arm64",
                "APT::Architectures": "arm64",
                "APT::Install-Recommends": "false",
                "Debug::NoLocking": "true",
                "Dir::Cache": folder,
                "Dir::State": folder,
                "Dir::State::status": folder / "status",
            }
            apt = ["apt-get", "-qq", *(f"-o{k}={v}" for k, v in settings.items())]
            run(*apt, "update")
            run(*apt, "install", "--download-only", *packages)
            for package in sorted(folder.glob("archives/*.deb")):
                run("dpkg-deb", "--extract", package, root)
            if not (root / "lib").exists():  # Debian 13 has merged it into /usr
                (root / "lib").symlink_to("usr/lib")
    return root
