"""A site's files as they were when a run began, so that a node which restarts is not at the mercy of an editor.

Whatever describes a site is read through `read_bytes`: the site file, its profiles and its map. Captures are not.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from hashlib import sha256
from os import fsencode, fstat, getpid
from pathlib import Path

from cloud_radar_ros.errors import InputError

_in_use: ContextVar["Snapshot | None"] = ContextVar("snapshot", default=None)


class Snapshot:
    """Files that its `folder` holds a copy of are read from there. Without a folder, it only notes what is read.

    Args:
        reads_copies: if not, the folder is only written to.
    """

    def __init__(self, folder: Path | None = None, *, reads_copies: bool = True) -> None:
        self.folder, self._reads_copies = folder, reads_copies
        self._digests: dict[Path, bytes] = {}
        self._copies = False

    @contextmanager
    def in_use(self, *, taking: bool = False) -> Iterator[None]:
        """With `taking`, the folder gets a copy of each file that is read within the context."""
        token, self._copies = _in_use.set(self), taking
        try:
            yield
        finally:
            _in_use.reset(token)

    @property
    def files_read(self) -> list[Path]:
        return list(self._digests)

    def changed_files(self) -> list[Path]:
        """Those that were read, and now hold something else or are gone."""
        return [path for path, digest in self._digests.items() if _digest_now(path) != digest]

    def has_copy(self, path: Path) -> bool:
        return bool(self.folder and self._reads_copies) and self._copy(path).exists()

    def read(self, path: Path, most: int) -> bytes:
        if self.has_copy(path):
            data = self._copy(path).read_bytes()
        else:
            data = _read(path, most)
            if self._copies:
                self.replace(path, data)
        self._digests.setdefault(path.absolute(), sha256(data).digest())
        return data

    def replace(self, path: Path, data: bytes) -> None:
        """In one step: this is what the file holds for every node that starts from now on."""
        if not self.folder:
            return
        draft = self.folder / f"{getpid()}.draft"
        try:
            draft.write_bytes(data)
            draft.replace(self._copy(path))
        except OSError as error:
            cure = "make room there, or set TMPDIR"
            raise InputError(f"{self.folder}: cannot keep a copy of {path} ({error.strerror}); {cure}") from None

    def _copy(self, path: Path) -> Path:
        assert self.folder
        return self.folder / sha256(fsencode(path.absolute())).hexdigest()


def read_bytes(path: Path, most: int = -1) -> bytes:
    """At most so many, through the snapshot that is in use."""
    snapshot = _in_use.get()
    return snapshot.read(path, most) if snapshot else _read(path, most)


def has_copy(path: Path) -> bool:
    snapshot = _in_use.get()
    return snapshot is not None and snapshot.has_copy(path)


def _read(path: Path, most: int) -> bytes:
    with path.open("rb") as file:
        size = fstat(file.fileno()).st_size  # `read` sets aside all the room that it is allowed
        return file.read(min(most, size) if size else most)


def _digest_now(path: Path) -> bytes | None:
    try:
        return sha256(path.read_bytes()).digest()
    except OSError:
        return None
