"""Kills a command, or fills its disk, at each of its writes in turn.

The command runs in a forked process. A write is anything that Python does to the file system,
or a statement that changes a SQLite file.
"""

import errno
import itertools
import os
import sqlite3
import sys
import traceback
import warnings

from neobench import NeobenchError

FINISHED, KILLED, REFUSED = 0, 9, 2
_NEED_ROOM = {"open", "os.mkdir", "os.link", "os.rename", "fsync", "sql"}
_WRITES = _NEED_ROOM | {"os.remove", "os.rmdir"}
_CHANGES = ("INSERT", "UPDATE", "DELETE", "COMMIT", "VACUUM", "ALTER", "CREATE")


def _inject(fault, at):
    """Returns a list that has an item for each write that was tried."""
    writes, connect = [], sqlite3.connect

    def is_full(kind):
        if fault == "full" and kind not in _NEED_ROOM:
            return False
        writes.append(kind)
        if fault == "kill" and len(writes) == at:
            os._exit(KILLED)
        # A full disk stays full.
        return fault == "full" and len(writes) >= at

    def write(kind):
        if is_full(kind):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def audit(event, arguments):
        if event == "open" and not arguments[2] & os.O_CREAT:
            return
        if event == "os.mkdir" and os.path.isdir(arguments[0]):
            return
        if event in _WRITES and "__pycache__" not in str(arguments[0]):
            write(event)

    def flush(descriptor):
        if os.path.isfile(descriptor):
            write("fsync")

    class Connection(sqlite3.Connection):
        def _write(self):
            if is_full("sql"):
                error = sqlite3.OperationalError("database or disk is full")
                error.sqlite_errorcode = sqlite3.SQLITE_FULL
                raise error

        def execute(self, statement, *values):
            if statement.startswith(_CHANGES) and (statement != "COMMIT" or self.total_changes):
                self._write()
            return super().execute(statement, *values)

        def backup(self, target):
            super().backup(target, pages=8, progress=lambda *_: self._write())

    os.fsync = flush
    sqlite3.connect = lambda *a, **options: connect(*a, **options, factory=Connection)
    sys.addaudithook(audit)
    return writes


def _attempt(command, fault, at):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    code = 1
    try:
        writes = _inject(fault, at)
        try:
            command()
            code = FINISHED if len(writes) < at else REFUSED
        except NeobenchError as error:
            assert "is full" in str(error)
            code = REFUSED
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(code)


def each_fault(command, fault, reset):
    """Yields after each attempt that met the fault, `kill` or `full`. `reset` precedes each."""
    for at in itertools.count(1):
        reset()
        code = _attempt(command, fault, at)
        if code == FINISHED:
            assert at > 10, "the faults were not injected"
            return
        assert code == (KILLED if fault == "kill" else REFUSED), f"at write {at}"
        yield at
