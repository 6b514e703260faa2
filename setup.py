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

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["ucurve"],
        depends=[header.as_posix() for header in Path("ucurve").rglob("*.h")],
        extra_compile_args=[] if sys.platform == "win32" else FLAGS[BUILD],
        extra_link_args=SANITIZE if BUILD == "sanitized" else [],
    )
    for source in (SHARED, *sorted(Path("ucurve").rglob("*.pyx")))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir=f"build/{BUILD}",
        shared_utility_qualified_name="ucurve._kernels.cyutility",
        compiler_directives={
            "language_level": 3,
            "boundscheck": BUILD != "release",
            "initializedcheck": BUILD != "release",
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={
        "build": {"build_base": f"build/{BUILD}"},
        "build_ext": {"parallel": os.cpu_count()},
    },
)
