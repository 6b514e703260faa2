"""Measuring what a call allocates."""

import tracemalloc


def peak_bytes(call):
    """Its result and its peak. That has the kernels' memory too, which NumPy owns."""
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
