"""Writing a run folder. One process writes it, and every file in it is whole or absent."""

import contextlib
import json
from collections import defaultdict
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from scenarios.loading.study import Unit
from scenarios.running.manifest import require_same_run
from simulator.errors import InputError
from simulator.log import schema

LOCK = ".lock"
SCRATCH = ".writing"


def write_whole(folder: Path, name: str, content: bytes) -> None:
    """The file appears whole or not at all. Only the holder of the folder's lock may call this."""
    scratch = folder / SCRATCH
    try:
        scratch.write_bytes(content)
        scratch.replace(folder / name)
    except BaseException:
        scratch.unlink(missing_ok=True)
        raise


class RunFolder:
    """A context manager that leaves the run's status in the manifest, however the run ends."""

    def __init__(self, path: Path, manifest: dict[str, Any], resume: bool, overwrite: bool) -> None:
        if resume and overwrite:
            raise InputError("choose one of --resume and --overwrite")
        if any("\ud800" <= character <= "\udfff" for character in str(path.absolute())):
            raise InputError(f"the path {str(path)!a} is not valid Unicode: choose another")
        self.path = path
        self.finished: set[Unit] = set()
        self._manifest, self._resume, self._overwrite = manifest, resume, overwrite
        self._sizes: dict[Unit, dict[str, int]] = defaultdict(dict)
        self._lock = FileLock(path / LOCK)

    def __enter__(self) -> "RunFolder":
        try:
            if not (self.path / LOCK).exists():
                self._earlier_run()  # refuse before the lock file is put into someone's folder
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=0)
        except Timeout:
            raise InputError(f"another run is writing {self.path}") from None
        except OSError as error:
            raise InputError(f"can't write the folder {self.path}: {error.strerror}") from None
        try:
            self._begin(self._earlier_run())
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, _: object) -> None:
        try:
            if error is None:
                files = {p: n for unit in sorted(self._sizes) for p, n in self._sizes[unit].items()}
                self._write_manifest(status="complete", files=files)
                (self.path / schema.JOURNAL).unlink()
            else:
                # On a full disk the manifest goes on saying "running", which also means incomplete.
                with contextlib.suppress(OSError):
                    status = "failed" if isinstance(error, Exception) else "interrupted"
                    self._write_manifest(status=status, error=str(error) or None)
        finally:
            self._lock.release()

    def store(self, unit: Unit, name: str, content: bytes) -> None:
        if unit not in self.finished:
            (self.path / name).parent.mkdir(exist_ok=True)
            self._write(name, content)
            self._sizes[unit][name] = len(content)

    def finish(self, unit: Unit) -> None:
        if unit not in self.finished:
            with (self.path / schema.JOURNAL).open("a", encoding="utf-8") as journal:
                journal.write(self._journal_line(unit))
            self.finished.add(unit)

    def _earlier_run(self) -> dict[str, Any] | None:
        """The manifest that is here already, if we may go on beside it or replace it."""
        if not self.path.exists() or {each.name for each in self.path.iterdir()} <= {LOCK, SCRATCH}:
            return None
        try:
            old = json.loads((self.path / schema.MANIFEST).read_text("utf-8"))
            is_run = {"format_version", "status", "points", "inputs"} <= set(old)
        except (OSError, ValueError, TypeError):
            is_run = False
        if not is_run:
            raise InputError(
                f"the folder {self.path} is not empty, and holds no run: choose another"
            )
        if not (self._resume or self._overwrite):
            raise InputError(
                f"the folder {self.path} holds a run already ({old['status']}). "
                "Choose another, or use --overwrite or --resume"
            )
        for name in self._table_files():
            if not schema.parse_piece_path(name) and not Path(name).name.startswith((".", "_")):
                raise InputError(
                    f"no run wrote {self.path / name}: move it out of the table's folder"
                )
        if self._resume:
            require_same_run(old, self._manifest)
        return dict(old)

    def _begin(self, old: dict[str, Any] | None) -> None:
        if old and self._resume:
            self._keep_whole_drops(old)
        if old:  # before the new manifest, which must never meet another run's journal
            self._write(schema.JOURNAL, "".join(map(self._journal_line, self.finished)).encode())
        self._write_manifest()
        (self.path / schema.JOURNAL).touch()
        if not (old and self._resume and old["status"] == "complete"):
            (self.path / schema.REPORT).unlink(missing_ok=True)
        kept = {name for sizes in self._sizes.values() for name in sizes}
        for name in self._table_files():
            if schema.parse_piece_path(name) and name not in kept:
                (self.path / name).unlink()
        for table in schema.COLUMNS:
            with contextlib.suppress(OSError):
                (self.path / table).rmdir()

    def _keep_whole_drops(self, old: dict[str, Any]) -> None:
        listed = dict(old.get("files") or {})
        with contextlib.suppress(FileNotFoundError):
            for line in (self.path / schema.JOURNAL).read_bytes().splitlines():
                with contextlib.suppress(ValueError):  # a line that was cut off
                    listed |= json.loads(line)["files"]
        by_unit: dict[Unit, dict[str, int]] = defaultdict(dict)
        for name, size in listed.items():
            if place := schema.parse_piece_path(name):
                by_unit[place[1:]][name] = size
        on_disk = {name: (self.path / name).stat().st_size for name in self._table_files()}
        for unit, sizes in by_unit.items():
            if sizes.items() <= on_disk.items():
                self._sizes[unit] = sizes
                self.finished.add(unit)

    def _table_files(self) -> list[str]:
        return [f"{t}/{each.name}" for t in schema.COLUMNS for each in (self.path / t).glob("*")]

    def _journal_line(self, unit: Unit) -> str:
        return json.dumps({"point": unit[0], "drop": unit[1], "files": self._sizes[unit]}) + "\n"

    def _write_manifest(self, **changes: Any) -> None:
        self._write(schema.MANIFEST, json.dumps(self._manifest | changes, indent=1).encode())

    def _write(self, name: str, content: bytes) -> None:
        write_whole(self.path, name, content)
