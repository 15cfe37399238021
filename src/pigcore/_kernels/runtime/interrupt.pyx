"""Lets a loop without the GIL notice Ctrl-C, or that the call it works for has been abandoned."""

import threading

from cpython.exc cimport PyErr_CheckSignals


class _Watch(threading.local):
    """Signals reach the main thread alone, so each worker thread is given an event to watch."""

    cancelled = None


cdef object _thread = _Watch()


class Cancelled(BaseException):
    """Unwinds a worker thread whose results are no longer wanted."""


def watch(event):
    _thread.cancelled = event


def check():
    PyErr_CheckSignals()
    event = _thread.cancelled
    if event is not None and event.is_set():
        raise Cancelled


cdef int check_now() except -1 nogil:
    with gil:
        check()
    return 0
