"""Hands freed memory back to the system. glibc would keep it for the thread that freed it."""

import ctypes
import gc
import sys


def release_freed_memory() -> None:
    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
