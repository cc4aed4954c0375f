"""The calls of Windows that neither psutil nor the standard library offers."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator
from ctypes import wintypes
from io import FileIO
from typing import Any

assert sys.platform == "win32"

import msvcrt

_KERNEL = ctypes.WinDLL("kernel32", use_last_error=True)
_KERNEL.CreateJobObjectW.restype = _KERNEL.OpenProcess.restype = wintypes.HANDLE
_ACCOUNTING, _PROCESS_IDS, _EXTENDED_LIMITS = 1, 3, 9
_DIE_ON_UNHANDLED_EXCEPTION, _BREAKAWAY_OK, _KILL_ON_JOB_CLOSE = 0x400, 0x800, 0x2000
_TERMINATE_AND_SET_QUOTA, _QUERY_LIMITED_INFORMATION = 0x101, 0x1000
_MOST_PROCESSES, _PIPE_BYTES = 4096, 2**20


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, on 64 bits."""

    _fields_ = (("times", ctypes.c_int64 * 2), ("flags", wintypes.DWORD), ("others", ctypes.c_int64 * 15))


class _Accounting(ctypes.Structure):
    """JOBOBJECT_BASIC_ACCOUNTING_INFORMATION. Its times are in units of 100 ns."""

    _fields_ = (("user", ctypes.c_int64), ("kernel", ctypes.c_int64), ("others", ctypes.c_int64 * 4))


class _ProcessIds(ctypes.Structure):
    _fields_ = (("assigned", wintypes.DWORD), ("listed", wintypes.DWORD), ("ids", ctypes.c_size_t * _MOST_PROCESSES))


def _checked(result: int | None) -> int:
    if not result:
        raise ctypes.WinError(ctypes.get_last_error())
    return result


@contextlib.contextmanager
def _opened(pid: int, rights: int) -> Iterator[wintypes.HANDLE]:
    process = wintypes.HANDLE(_checked(_KERNEL.OpenProcess(rights, False, pid)))
    try:
        yield process
    finally:
        _KERNEL.CloseHandle(process)


def program_name(pid: int) -> str:
    """Empty if it has ended, or is only starting. psutil's fails under Wine."""
    path = ctypes.create_unicode_buffer(2**15)
    with contextlib.suppress(OSError), _opened(pid, _QUERY_LIMITED_INFORMATION) as process:
        _KERNEL.QueryFullProcessImageNameW(process, 0, path, ctypes.byref(wintypes.DWORD(len(path))))
    return os.path.basename(path.value)


class Job:
    """A job object. What its processes start joins it, and it counts their time, also after they have ended."""

    def __init__(self, *, owns_its_processes: bool) -> None:
        """Those that it owns end with this process, however that ends. Their crashes open no dialog."""
        self._handle = wintypes.HANDLE(_checked(_KERNEL.CreateJobObjectW(None, None)))
        limits = _Limits(
            flags=_KILL_ON_JOB_CLOSE | _DIE_ON_UNHANDLED_EXCEPTION if owns_its_processes else _BREAKAWAY_OK
        )
        size = ctypes.sizeof(limits)
        _checked(_KERNEL.SetInformationJobObject(self._handle, _EXTENDED_LIMITS, ctypes.byref(limits), size))

    def add(self, pid: int) -> None:
        with _opened(pid, _TERMINATE_AND_SET_QUOTA) as process:
            _checked(_KERNEL.AssignProcessToJobObject(self._handle, process))

    def _filled(self, info_class: int, facts: Any) -> Any:
        _KERNEL.QueryInformationJobObject(self._handle, info_class, ctypes.byref(facts), ctypes.sizeof(facts), None)
        return facts

    def pids(self) -> set[int]:
        facts = self._filled(_PROCESS_IDS, _ProcessIds())
        return set(facts.ids[: facts.listed])

    def seconds(self) -> float:
        facts = self._filled(_ACCOUNTING, _Accounting())
        return float(facts.user + facts.kernel) / 1e7

    def kill(self) -> None:
        _KERNEL.TerminateJobObject(self._handle, 1)

    def close(self) -> None:
        _KERNEL.CloseHandle(self._handle)


def large_pipe() -> tuple[FileIO, FileIO]:
    """The usual one holds 4 kB, and a program would wait for each of our looks."""
    ours, theirs = wintypes.HANDLE(), wintypes.HANDLE()
    _checked(_KERNEL.CreatePipe(ctypes.byref(ours), ctypes.byref(theirs), None, _PIPE_BYTES))
    numbers = [msvcrt.open_osfhandle(each.value or 0, os.O_NOINHERIT) for each in (ours, theirs)]
    return FileIO(numbers[0]), FileIO(numbers[1], "w")


def is_ready(pipe: FileIO) -> bool:
    """Whether it holds something, or has ended."""
    handle, held = wintypes.HANDLE(msvcrt.get_osfhandle(pipe.fileno())), wintypes.DWORD()
    return not _KERNEL.PeekNamedPipe(handle, None, 0, None, ctypes.byref(held), None) or held.value > 0


def performance_nanoseconds() -> int:
    count, a_second = ctypes.c_int64(), ctypes.c_int64()
    _KERNEL.QueryPerformanceCounter(ctypes.byref(count))
    _KERNEL.QueryPerformanceFrequency(ctypes.byref(a_second))
    return count.value * 10**9 // a_second.value
