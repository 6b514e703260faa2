"""Chooses the instruction set whose loops the kernels call."""

import os


cdef extern from "_kernels/simd/sets.h":
    enum:
        ABSENT "UC_ABSENT"
        FAST "UC_FAST"
        SET_COUNT "UC_SET_COUNT"
    struct InstructionSet "uc_set":
        const char* name
        int (*load)(Loops*) noexcept
        Loops loops
    InstructionSet SETS "uc_sets"[]

# Asking the processor is slow in a virtual machine, so it is asked once.
cdef dict available = {}    # each name's place in SETS
cdef str fastest
cdef int place, speed
for place in range(SET_COUNT):
    speed = SETS[place].load(&SETS[place].loops)
    if speed != ABSENT:
        available[SETS[place].name.decode()] = place
    if speed == FAST:
        fastest = SETS[place].name.decode()


def instruction_sets():
    """The values of UCURVE_SIMD that this processor can run."""
    return tuple(available)


def instruction_set():
    """The one in use: UCURVE_SIMD, or else the fastest."""
    name = os.environ.get("UCURVE_SIMD") or fastest
    if name not in available:
        raise ValueError(
            f"UCURVE_SIMD is {name!r}; this processor runs {', '.join(available)}"
        )
    return name


cdef const Loops* choose_loops() except NULL:
    return &SETS[<int>available[instruction_set()]].loops
