"""A callback that runs each time uvloop is about to poll, and may wait in its place.

uvloop has no such hook, but it gives out its libuv loop for this kind of use, and libuv has one: the prepare handle.
"""

import asyncio
import ctypes
import functools
import sys
import weakref
from collections.abc import Callable
from typing import Any

import uvloop

_UV_PREPARE = 9
_Callback = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_POINTER_FUNCTIONS = ("backend_fd", "backend_timeout", "update_time", "prepare_init", "prepare_start", "unref", "close")
_hooked: weakref.WeakSet[asyncio.AbstractEventLoop] = weakref.WeakSet()
_open_hooks: set["PrepareHook"] = set()  # libuv points into each until it has closed it


@functools.cache
def _libuv() -> Any:
    """None if this build of uvloop does not export it."""
    try:
        library = ctypes.PyDLL(uvloop.loop.__file__)
        for name in _POINTER_FUNCTIONS:
            getattr(library, f"uv_{name}").argtypes = [ctypes.c_void_p] * (1 + name.startswith(("prepare", "close")))
    except (OSError, AttributeError):
        return None
    return library


def can_hook(loop: asyncio.AbstractEventLoop) -> bool:
    """A loop takes only one hook, as each would wait through the other's work."""
    return sys.platform == "linux" and isinstance(loop, uvloop.Loop) and loop not in _hooked and _libuv() is not None


def _nothing() -> None:
    pass


def _raise(error: BaseException) -> None:
    raise error


class PrepareHook:
    """`wait` is given the milliseconds until uvloop has work, and must also return when `epoll` is readable."""

    def __init__(self, loop: asyncio.AbstractEventLoop, wait: Callable[[int], None]) -> None:
        self._loop, self._wait, self._uv = loop, wait, _libuv()
        unwrap = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        capsule = uvloop.loop.libuv_get_loop_t_ptr(loop)  # type: ignore[attr-defined]
        self._address = unwrap(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, None)
        self.epoll: int = self._uv.uv_backend_fd(self._address)
        self._handle = ctypes.create_string_buffer(self._uv.uv_handle_size(_UV_PREPARE))
        self._callbacks = _Callback(self._prepare), _Callback(lambda _: loop.call_soon(_open_hooks.discard, self))
        self._uv.uv_prepare_init(self._address, self._handle)
        self._uv.uv_prepare_start(self._handle, self._callbacks[0])
        self._uv.uv_unref(self._handle)
        _hooked.add(loop)
        _open_hooks.add(self)

    def _prepare(self, handle: int) -> None:
        self.update_time()
        wait_ms = self._uv.uv_backend_timeout(self._address)
        self._loop.call_soon(_nothing)  # uvloop must not sleep by itself, as it would miss our sockets
        try:
            self._wait(wait_ms if wait_ms >= 0 else 60_000)
        except BaseException as error:  # such as a signal handler's, which ctypes would only print
            self._loop.call_soon(_raise, error)

    def update_time(self) -> None:
        """Call after waiting, since timers count from the time that the loop last saw."""
        self._uv.uv_update_time(self._address)

    def close(self) -> None:
        _hooked.discard(self._loop)
        self._uv.uv_close(self._handle, self._callbacks[1])
