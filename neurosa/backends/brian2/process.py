"""Keeps Brian2's global state away from the user's process.

Importing Brian2 replaces the SIGINT handler, the exception hook and the display of warnings, and
every Brian2 object reads a global device and global preferences.
"""

import contextlib
import gc
import importlib
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from types import ModuleType
from typing import Any

_LOCK = threading.RLock()
"""Brian2's globals allow one network to be built or run at a time."""
_MOST_FROZEN_AT_START = 2000
"""Python 3.12.1 counts 375 objects as frozen from the start; `gc.freeze` leaves over 4,000."""
FIRST = -1000
"""An `order` that puts one of our objects ahead of a user's in its slot of the schedule."""


def import_brian2() -> ModuleType:
    """Import Brian2, from any thread, and undo what that does to the process."""
    with _LOCK:
        if "brian2" in sys.modules:
            return importlib.import_module("brian2")
        with _hooks_kept(), _signals_withheld():
            return importlib.import_module("brian2")


def values(group: Any, name: str) -> Any:
    """The array that holds a variable, with no units in the way."""
    return group.variables[name].get_value()


def forget(monitor: Any) -> None:
    """Empty a monitor, so that its memory does not grow with the run."""
    monitor.resize(0)
    monitor.variables["N"].set_value(0)


def cpp_function(name: str, arguments: int) -> Any:
    """A function of standalone/draws.h, for equations to call."""
    function = import_brian2().Function(None, arg_units=[1] * arguments, return_unit=1)
    function.implementations.add_implementation("cpp", f"using neurosa::{name};")
    return function


@contextlib.contextmanager
def claiming(network: Any) -> Iterator[None]:
    """After an error, keep Brian2 from adding a warning that each object was never run."""
    try:
        yield
    except BaseException:
        for each in network.sorted_objects:
            each._network = each._network or network.id
        raise


@contextlib.contextmanager
def building(preferences: Mapping[str, Any]) -> Iterator[None]:
    """As `running`, with these preferences, and safe for the compiler to be called."""
    prefs = import_brian2().prefs
    with running(), _hooks_kept():
        theirs = {name: prefs[name] for name in preferences}
        try:
            prefs.update(preferences)
            yield
        finally:
            prefs.update(theirs)


@contextlib.contextmanager
def running() -> Iterator[None]:
    """Select the runtime device, whichever one the user has selected."""
    network, runtime = import_brian2().Network, _devices().runtime_device
    with _LOCK, _heap_frozen(), selected(runtime):
        theirs = network._globally_running, network._globally_stopped
        # An attached object with no clock of its own ticks the default one.
        clock = [values(runtime.defaultclock, name) for name in ("t", "timestep")]
        time = [each.item() for each in clock]
        network._globally_stopped = False
        try:
            yield
        finally:
            network._globally_running, network._globally_stopped = theirs
            clock[0][:], clock[1][:] = time


@contextlib.contextmanager
def selected(device: Any) -> Iterator[None]:
    """`set_device` and `reset_device` would also rewrite both devices' clocks and options."""
    devices = _devices()
    theirs, devices.active_device = devices.active_device, device
    try:
        yield
    finally:
        devices.active_device = theirs


def _devices() -> Any:
    return importlib.import_module("brian2.devices.device")


@contextlib.contextmanager
def _heap_frozen() -> Iterator[None]:
    """Hide old objects from the full garbage collection, of 0.1 s or more, that begins each run."""
    if _user_froze():  # unfreezing would undo that
        yield
        return
    gc.collect(1)
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def _user_froze() -> bool:
    """Python 3.12 counts a few hundred immortal objects as frozen, with no call of `gc.freeze`."""
    return gc.get_freeze_count() > _MOST_FROZEN_AT_START


@contextlib.contextmanager
def _hooks_kept() -> Iterator[None]:
    excepthook, showwarning, environment = sys.excepthook, warnings.showwarning, set(os.environ)
    loggers = logging.getLogger(), logging.getLogger("py.warnings")
    settings = [(logger.level, list(logger.handlers)) for logger in loggers]
    with warnings.catch_warnings():
        # Brian2 calls pyparsing by deprecated names, which is nothing that the user can mend.
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            yield
        finally:
            sys.excepthook = excepthook
            if warnings.showwarning is not showwarning:
                logging.captureWarnings(False)
            for logger, (level, handlers) in zip(loggers, settings, strict=True):
                logger.setLevel(level)
                logger.handlers[:] = handlers
            if "PLAT" not in environment:  # distutils sets it
                os.environ.pop("PLAT", None)


@contextlib.contextmanager
def _signals_withheld() -> Iterator[None]:
    """Ignore this thread's calls of `signal.signal`, which raise anywhere but in the main one."""
    install, importer = signal.signal, threading.current_thread()

    def withhold(number: int, handler: Any) -> Any:
        mine = threading.current_thread() is importer
        return signal.getsignal(number) if mine else install(number, handler)

    signal.signal = withhold  # type: ignore[assignment]
    try:
        yield
    finally:
        signal.signal = install
