"""Build the Cython kernels.

UCURVE_BUILD=checked turns bounds checks on; UCURVE_BUILD=sanitized adds
AddressSanitizer and UndefinedBehaviorSanitizer to that.
"""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

BUILD = os.environ.get("UCURVE_BUILD") or "release"
SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
FLAGS = {
    # Pairing two scalar stores into one vector store slows the branch-free loops.
    "release": ["-O3", "-g0", "-fno-tree-slp-vectorize"],
    "checked": ["-O1", "-g0"],
    "sanitized": ["-O1", "-g1", "-fno-wrapv", *SANITIZE],
}
if BUILD not in FLAGS:
    sys.exit(f"UCURVE_BUILD must be one of {', '.join(FLAGS)}, not {BUILD!r}")

# One module holds Cython's support code for all the kernels.
SHARED = Path("ucurve/_kernels/cyutility.c")
# The loops of all instruction sets are linked into one module.
SIMD = Path("ucurve/_kernels/simd")


def extension(source: Path) -> Extension:
    """Cython adds the headers that a module names, but not those that they include."""
    sources, headers = [source], [Path("ucurve/_kernels/bits.h")]
    if source == SIMD / "loops.pyx":
        sources += sorted(SIMD.glob("*.c"))
        headers += sorted(SIMD.rglob("*.h"))
    return Extension(
        ".".join(source.with_suffix("").parts),
        [path.as_posix() for path in sources],
        include_dirs=["ucurve"],
        depends=[path.as_posix() for path in headers],
        extra_compile_args=[] if sys.platform == "win32" else FLAGS[BUILD],
        extra_link_args=SANITIZE if BUILD == "sanitized" else [],
    )


setup(
    ext_modules=cythonize(
        [extension(path) for path in (SHARED, *sorted(Path("ucurve").rglob("*.pyx")))],
        build_dir=f"build/{BUILD}",
        shared_utility_qualified_name="ucurve._kernels.cyutility",
        compiler_directives={
            "language_level": 3,
            "boundscheck": BUILD != "release",
            "initializedcheck": BUILD != "release",
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "freethreading_compatible": True,
        },
    ),
    options={
        "build": {"build_base": f"build/{BUILD}"},
        "build_ext": {"parallel": os.cpu_count()},
    },
)
