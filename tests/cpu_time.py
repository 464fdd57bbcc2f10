"""A pytest plugin that prints the CPU time of each test file, with that of the processes that it uses.

Unlike the time on the clock, this hardly depends on what else the machine is doing. A fixture that several
files share counts for the file that is running while it works. Only Linux tells the time of processes
that have ended, so elsewhere the figures are too low.
"""

from collections import Counter
from contextlib import suppress

import psutil
import pytest

PROPERTY = "cpu_seconds"


def seconds_so_far():
    """The time of this process and of all its descendants, running or ended."""
    this, total = psutil.Process(), 0.0
    for process in (this, *this.children(recursive=True)):
        with suppress(psutil.Error):  # it has just ended
            times = process.cpu_times()
            total += times.user + times.system + times.children_user + times.children_system
    return total


class CpuTimes:
    def __init__(self):
        self.counted, self.by_file = 0.0, Counter()

    def pytest_collection_finish(self):
        self.counted = seconds_so_far()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_teardown(self, item, nextitem):
        """The figure goes in the report of a file's last test, which xdist passes to the main process."""
        try:
            return (yield)
        finally:
            if nextitem is None or nextitem.path != item.path:
                before, self.counted = self.counted, seconds_so_far()
                # A process that outlives its parent takes its time out of the total.
                item.user_properties.append((PROPERTY, max(0.0, self.counted - before)))

    def pytest_runtest_logreport(self, report):
        if (seconds := dict(report.user_properties).get(PROPERTY)) is not None:
            self.by_file[report.nodeid.partition("::")[0]] += seconds

    def pytest_terminal_summary(self, terminalreporter):
        if self.by_file:
            terminalreporter.section("CPU time, with servers and workers")
            for name, seconds in (*self.by_file.most_common(), ("in all", self.by_file.total())):
                terminalreporter.line(f"{seconds:7.1f} s  {name}")
