"""Every workaround that makes Ray private: no outside calls, no open ports, no files left behind.

Ray reads several settings when it is imported, so nothing here imports it at the top.
"""

import contextlib
import logging
import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import psutil

LOOPBACK = "127.0.0.1"
# Ray puts sockets deep inside its temporary folder, and their paths may have about 107 bytes.
_LONGEST_TEMPORARY_ROOT = 25
_OBJECT_STORE_BYTES = 2**29

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # Under `uv run`, Ray would upload the working folder.
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "RAY_task_events_report_interval_ms": "0",  # Only the dashboard reads them, and they cost memory.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
}
# With this off, Ray takes its address to be the loopback one, and does not ask a public DNS server's route.
NO_ADDRESS_LOOKUP = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}

# One for each process, because Ray keeps the first token that it sees. It travels only in the environment.
_TOKEN = secrets.token_hex(32)


def temporary_root() -> str:
    root = tempfile.gettempdir()
    return root if len(os.fsencode(root)) <= _LONGEST_TEMPORARY_ROOT else "/tmp"


@contextlib.contextmanager
def temporary_folder(prefix: str = "hstl-") -> Iterator[str]:
    folder = tempfile.mkdtemp(prefix=prefix, dir=temporary_root())
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def _janitor(folder: str) -> Iterator[Callable[[], None]]:
    """Yields a function that tells it of our Ray's processes: the children that were given `folder`."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("janitor.py")), folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, start_new_session=True) as janitor:

        def entrust() -> None:
            for child in psutil.Process().children():
                with contextlib.suppress(psutil.Error, BrokenPipeError):
                    if janitor.stdin and child.pid != janitor.pid and folder in " ".join(child.cmdline()):
                        janitor.stdin.write(b"".join(b"%d\n" % each.pid for each in (child, *child.children())))

        try:
            yield entrust
        finally:
            entrust()  # A start that was interrupted leaves processes that Ray has lost track of.


@contextlib.contextmanager
def own_head(cpus: int, address: str = LOOPBACK) -> Iterator[str]:
    """Start a Ray of our own, which only holders of the token can use. Yields where nodes join it."""
    private = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": _TOKEN}
    with mock.patch.dict(os.environ, QUIET | NO_ADDRESS_LOOKUP | private), temporary_folder() as folder:
        from ray._private.node import Node
        from ray._raylet import AuthenticationTokenLoader, Config

        # In case the user's program imported Ray before these settings were made.
        Config.initialize("")
        AuthenticationTokenLoader.instance().reset_cache()
        # The dashboard starts even when it is not wanted, and asks cloud metadata addresses where it is.
        with (
            _janitor(folder) as entrust,
            mock.patch.object(Node, "start_api_server"),
            mock.patch.object(Node, "start_monitor"),
            _connection(
                address="local",
                num_cpus=cpus,
                num_gpus=0,
                include_dashboard=False,
                object_store_memory=_OBJECT_STORE_BYTES,
                _node_ip_address=address,
                _temp_dir=folder,
            ) as context,
        ):
            entrust()
            yield str(context.address_info["gcs_address"])


@contextlib.contextmanager
def existing_cluster(address: str) -> Iterator[None]:
    """Join the user's cluster, with whatever token their environment holds."""
    with mock.patch.dict(os.environ, QUIET), _connection(address=address):
        yield


@contextlib.contextmanager
def _connection(**options: Any) -> Iterator[Any]:
    import ray
    from ray._private import ray_constants

    main = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(signal.SIGTERM)
    own = {"ENABLE_RAY_CLUSTER": False} if options["address"] == "local" else {}
    try:
        with mock.patch.dict(vars(ray_constants), own | {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": False}):
            with warnings.catch_warnings(action="ignore"):
                context = ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
            if main:  # Ray installs its own, which would exit without saving.
                signal.signal(signal.SIGTERM, handler)
            yield context
    finally:
        ray.shutdown()
        if main:
            signal.signal(signal.SIGTERM, handler)


def node_arguments(head: str, address: str, cpus: int, folder: str) -> list[str]:
    """For `ray start`. Port 0 lets the system choose, so that jobs on one node cannot clash."""
    ports = ("min-worker-port", "max-worker-port", "dashboard-agent-listen-port")
    return [
        *("start", "--block", "--disable-usage-stats", f"--address={head}", f"--node-ip-address={address}"),
        *(f"--num-cpus={cpus}", "--num-gpus=0", f"--object-store-memory={_OBJECT_STORE_BYTES}"),
        *(f"--temp-dir={folder}", *(f"--{port}=0" for port in ports)),
    ]
