"""Finished points on disk, named by all that determines them.

An entry appears whole or not at all, and one name has one meaning. So a sweep can be killed at any
moment, and two can share a folder with no lock.
"""

import json
import zipfile
from pathlib import Path

from bpr.storage import POINTS, write_atomically
from bpr.studies.fingerprint import digest
from bpr.studies.job import Outcome


class Cache:
    def __init__(self, folder: Path) -> None:
        self.path = folder / POINTS

    def read(self, key: str) -> Outcome | None:
        """None if it is missing or damaged."""
        try:
            checksum, _, content = (self.path / key).read_bytes().partition(b"\n")
        except OSError:
            return None
        return Outcome(**json.loads(content)) if checksum == _checksum(key, content) else None

    def has(self, key: str, logs: bool) -> bool:
        return self.read(key) is not None and (not logs or zipfile.is_zipfile(self._logs(key)))

    def write(self, key: str, outcome: Outcome, logs: bytes | None) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        if logs is not None:
            write_atomically(self._logs(key), logs)
        content = json.dumps(vars(outcome)).encode()
        write_atomically(self.path / key, _checksum(key, content) + b"\n" + content)

    def extract_logs(self, key: str, folder: Path) -> None:
        with zipfile.ZipFile(self._logs(key)) as archive:
            archive.extractall(folder)

    def _logs(self, key: str) -> Path:
        return self.path / f"{key}.zip"


def _checksum(key: str, content: bytes) -> bytes:
    return digest(key.encode() + content).encode()
