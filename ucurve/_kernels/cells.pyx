"""Rows as bitsets, and their division into cells."""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from .bits cimport best_instruction_set
from .logs cimport Logs

import os

import numpy as np


def instruction_sets():
    """The values of UCURVE_SIMD that this processor can run, the best last."""
    return ("portable", "popcnt", "avx2")[:best_instruction_set() + 1]


cdef int choose_instruction_set() except -1:
    available = instruction_sets()
    name = os.environ.get("UCURVE_SIMD") or available[len(available) - 1]
    if name not in available:
        raise ValueError(
            f"UCURVE_SIMD is {name!r}; this processor runs {', '.join(available)}"
        )
    return available.index(name)


@cython.final
cdef class Rows:
    """A packed table as the kernels read it. Threads may share one."""

    def __init__(self, packed):
        labels, weights = packed.labels, packed.weights
        changes = (labels[1:] != labels[:len(labels) - 1]) | (np.diff(weights) != 0)
        starts = np.flatnonzero(np.concatenate(([True], changes, [True])))
        firsts = starts[:len(starts) - 1]
        self.instruction_set = choose_instruction_set()
        self.planes = packed.planes
        self.first_plane = packed.first_plane
        self.levels = packed.levels
        self.weights = weights
        self.atoms = len(packed.levels) - 1
        self.count = len(labels)
        self.words = packed.planes.shape[1]
        self.total = weights.sum(dtype=np.int64)
        self.classes = int(labels[self.count - 1]) + 1
        self.class_start = np.searchsorted(
            labels, np.arange(self.classes + 1)
        ).astype(np.int64)
        self.kind_start = starts.astype(np.int64)
        self.kind_class = labels[firsts].astype(np.uint32)
        self.kind_weight = weights[firsts]
        self.logs = Logs(self.total, self.classes)


@cython.final
cdef class Divider:
    """Divides cells by one atom after another. Each thread needs its own."""

    def __init__(self, Rows rows):
        cdef Division whole
        cdef Py_ssize_t kind, row, end, count = 0
        self.rows = rows
        self.memory = []
        self.allocate(&self.spare)
        self.allocate(&self.root)
        self.allocate(&whole)
        for kind in range(rows.kind_class.shape[0]):
            row = rows.kind_start[kind]
            while row < rows.kind_start[kind + 1]:
                end = min(rows.kind_start[kind + 1], (row | 63) + 1)
                whole.fragments[count] = Fragment(
                    (~<uint64_t>0 >> (64 - (end - row))) << (row & 63), row >> 6, kind
                )
                count += 1
                row = end
        whole.starts[1] = count
        whole.cells = 1
        self.divide(&whole, rows.atoms, &self.root, False)
        del self.memory[4:]

    cdef int allocate(self, Division* division) except -1:
        """Give `division` room for any division of the rows, as long as self lives."""
        cdef uint64_t[::1] fragments = np.empty(2 * self.rows.count + 2, np.uint64)
        cdef uint32_t[::1] starts = np.empty(self.rows.count // 2 + 2, np.uint32)
        self.memory += [fragments, starts]
        starts[0] = 0
        division[0] = Division(<Fragment*>&fragments[0], &starts[0], 0, 0)
        return 0

    cdef void divide(
        self, const Division* source, Py_ssize_t atom, Division* target, bint mixed
    ) noexcept nogil:
        """Divide by every plane of `atom`. With `mixed`, keep only mixed cells."""
        cdef Py_ssize_t p, end = self.rows.first_plane[atom + 1]
        cdef Division* step
        for p in range(self.rows.first_plane[atom], end):
            step = target if (end - p) & 1 else &self.spare
            self.split(source, &self.rows.planes[p, 0], step, mixed)
            source = step

    cdef void divide_all(
        self, const int* atoms, Py_ssize_t count, Division* target, Division* scratch
    ) noexcept nogil:
        """Divide the rows by the required columns and all of `atoms`."""
        cdef const Division* source = &self.root
        cdef Division* step
        cdef Py_ssize_t i
        if count == 0:
            self.divide(source, self.rows.atoms, target, False)     # a copy
        for i in range(count):
            step = target if (count - i) & 1 else scratch
            self.divide(source, atoms[i], step, False)
            source = step

    cdef void split(
        self, const Division* source, const uint64_t* plane, Division* target,
        bint mixed,
    ) noexcept nogil:
        cdef const uint32_t* classes = &self.rows.kind_class[0]
        cdef const uint32_t* weights = &self.rows.kind_weight[0]
        cdef Fragment* out = target.fragments
        cdef Fragment fragment
        cdef Py_ssize_t c, i, _side, start, count = 0, cells = 0
        cdef int64_t alone = source.alone
        cdef uint64_t flip = 0
        cdef bint keep
        for c in range(source.cells):
            for _side in range(2):
                flip = ~flip
                start = count
                for i in range(source.starts[c], source.starts[c + 1]):
                    fragment = source.fragments[i]
                    fragment.mask &= plane[fragment.word] ^ flip
                    out[count] = fragment
                    count += fragment.mask != 0
                if count == start:
                    continue
                if mixed:
                    keep = classes[out[start].kind] != classes[out[count - 1].kind]
                else:
                    keep = (count - start > 1) | (
                        out[start].mask & (out[start].mask - 1) != 0
                    )
                    alone += (not keep) & (weights[out[start].kind] == 1)
                count = count if keep else start
                target.starts[cells + 1] = count
                cells += keep
        target.cells = cells
        target.alone = alone
        self.work += 10 + 3 * source.starts[source.cells] + 14 * source.cells
