"""What `srun` runs on each node: a Ray node that lives until this program's input ends."""

import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile

from hstl.errors import HstlError

from .allocation import FOLDER_PREFIX, address_towards
from .cleanup import end_processes
from .ray_setup import check_limits, node_arguments, temporary_folder

# `ray start` refuses to join while address look-up is off, but the processes that it starts need it off.
_START = """
from ray._private import ray_constants
ray_constants.ENABLE_RAY_CLUSTER = True
from ray._private import services
services.node_ip_address_from_perspective = lambda address=None: {address!r}
from ray.scripts.scripts import main
from hstl.runners.cluster.ray_setup import without_helpers
with without_helpers({folder!r}):
    main()
"""


def serve(head: str, cpus: int) -> int:
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    check_limits()
    address = address_towards(head.rpartition(":")[0])
    name = f"--node-name={os.environ['SLURMD_NODENAME']}"
    with temporary_folder(os.environ[FOLDER_PREFIX]) as folder, tempfile.TemporaryFile("w+", dir=folder) as output:
        command = [sys.executable, "-P", "-c", _START.format(address=address, folder=folder)]
        ray = subprocess.Popen(
            [*command, *node_arguments(head, address, cpus, folder), name],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
        try:
            while ray.poll() is None:
                if select.select([sys.stdin], [], [], 0.5)[0]:
                    return 0
            output.seek(0)
            print(f"Ray stopped on {os.environ['SLURMD_NODENAME']}:\n{output.read()[-3000:]}", file=sys.stderr)
            return 1
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            shutil.rmtree(folder, ignore_errors=True)  # First, because a cancelled step is soon killed.
            ray.kill()
            end_processes(folder)
            shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    try:
        sys.exit(serve(sys.argv[1], int(sys.argv[2])))
    except HstlError as error:
        sys.exit(f"On {os.environ['SLURMD_NODENAME']}: {error}")
