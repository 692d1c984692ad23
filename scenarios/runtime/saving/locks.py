"""Telling whether another process is still at work on a file."""

import sys
from typing import IO


def lock(file: IO[bytes], if_unsupported: bool = True) -> bool:
    """False if another holds the file. The system lets go of it when the holder dies."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(2**31 - 2)  # a byte that is never read
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError, PermissionError:
        return False
    except OSError:  # some network drives have no locks
        return if_unsupported
    return True
