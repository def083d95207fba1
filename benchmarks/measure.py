"""Wall time and peak memory of whole processes."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from typing import NamedTuple

# A child's peak memory starts from its parent's, so a small process starts each one.
_LAUNCHER = """
import os, subprocess, sys, time
started = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
seconds = time.perf_counter() - started
print(seconds, usage.ru_maxrss, os.waitstatus_to_exitcode(status), file=sys.stderr)
"""
_BYTES_IN_MAXRSS = 1 if sys.platform == "darwin" else 1024


class Run(NamedTuple):
    seconds: float
    megabytes: float
    code: int
    output: bytes

    @property
    def json(self):
        return json.loads(self.output)


def once(*arguments, timeout=None):
    """None if the time runs out."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(
            command, stdout=output, stderr=subprocess.PIPE, start_new_session=True
        )
        try:
            seconds, peak, code = process.communicate(timeout=timeout)[1].split()
        except subprocess.TimeoutExpired:
            return None
        finally:
            if process.poll() is None:
                os.killpg(process.pid, 9)
                process.wait()
        output.seek(0)
        return Run(float(seconds), int(peak) * _BYTES_IN_MAXRSS / 1e6, int(code), output.read())


def median(*arguments, runs):
    found = [once(*arguments) for _ in range(runs)]
    return found[0]._replace(seconds=statistics.median(run.seconds for run in found))
