"""Whether a folder is on a network share, where SQLite's locks and syncs cannot be trusted."""

import sys
from contextlib import suppress
from pathlib import Path, PurePosixPath

_NETWORK_SYSTEMS = ("nfs", "cifs", "smb", "fuse.sshfs", "fuse.gvfs", "afs", "ceph", "9p", "davfs")
_DRIVE_REMOTE = 4


def is_network_mount(folder: PurePosixPath, mount_table: str) -> bool:
    """`mount_table` is as in /proc/mounts, where a later mount hides an earlier one."""
    nearest, system = -1, ""
    for line in mount_table.splitlines():
        _, place, kind, *_ = (*line.split(), "", "", "")
        point = PurePosixPath(place.replace("\\040", " "))
        if place and folder.is_relative_to(point) and len(point.parts) >= nearest:
            nearest, system = len(point.parts), kind
    return system.startswith(_NETWORK_SYSTEMS)


def on_network_share(folder: Path) -> bool:
    """On Windows and Linux. Elsewhere it cannot be told."""
    folder = folder.resolve()
    if sys.platform == "win32":
        import ctypes

        return bool(ctypes.windll.kernel32.GetDriveTypeW(folder.anchor) == _DRIVE_REMOTE)
    with suppress(OSError):
        mount_table = Path("/proc/mounts").read_text("utf-8", "replace")
        return is_network_mount(PurePosixPath(folder), mount_table)
    return False
