"""The record of a workspace's raw files. Saving it is the moment at which an ingest takes effect."""

import re

from pydantic import BaseModel

from bluelight.files.atomic import write_text
from bluelight.pipeline.workspace.folder import FORMAT_VERSION, Workspace

_MAX_NAME_LENGTH = 100


def safe_name(name: str) -> str:
    """A file name that means nothing to a shell, to DVC's templates or to a glob."""
    harmless = re.sub(r"[^A-Za-z0-9._-]", "_", name)
    return harmless[-_MAX_NAME_LENGTH:].lstrip(".-") or "file"


class RawFile(BaseModel):
    name: str
    sha256: str
    kind: str = "log"  # or responses, activations, incidents, or a kind of place
    read_with: str = ""  # a hash of the settings and code that filed it
    rows_by_month: dict[str, int] = {}
    first_s: float = 0
    last_s: float = 0
    replaced_by: str | None = None
    vehicle: str = ""  # the callsign of a log with no column for one, if it is not the file's name
    purged: bool = False  # its bytes are gone
    remainder: str = ""  # the SHA-256 of the rows that a purge spared, which are stored in its place

    @property
    def stored_name(self) -> str:
        if self.remainder:
            return f"{self.remainder[:12]}-{safe_name(self.name)}.remainder.parquet"
        return f"{self.sha256[:12]}-{safe_name(self.name)}"

    @property
    def is_stored(self) -> bool:
        return not self.purged or bool(self.remainder)


class Catalogue(BaseModel):
    format_version: int = FORMAT_VERSION
    files: list[RawFile] = []  # in the order of ingest
    withdrawn: list[str] = []
    assembled: dict[str, str] = {}  # by month, and for the responses: a hash of the files and their sources
    purged: dict[str, str] = {}  # by month, when it was last purged
    purging: list[str] = []  # months whose files a purge has still to remove
    objects_to_purge: list[str] = []  # hashes that it has still to remove from DVC's cache and remotes

    @property
    def live(self) -> list[RawFile]:
        """The files that no later one has replaced, and no purge has emptied."""
        return [file for file in self.files if file.replaced_by is None and file.is_stored]

    @property
    def months(self) -> list[str]:
        """Those with logs or responses."""
        return sorted({*self.months_of("log"), *self.months_of("responses")})

    @property
    def span_s(self) -> tuple[float, float]:
        """When the logs and responses begin and end."""
        files = self.of_kind("log") + self.of_kind("responses")
        return min((file.first_s for file in files), default=0.0), max((file.last_s for file in files), default=0.0)

    def months_of(self, kind: str) -> list[str]:
        return sorted({month for file in self.of_kind(kind) for month in file.rows_by_month})

    def of_kind(self, kind: str) -> list[RawFile]:
        return [file for file in self.live if file.kind == kind]

    @classmethod
    def load(cls, workspace: Workspace) -> "Catalogue":
        return cls.model_validate_json(workspace.catalogue_file.read_bytes())

    def save(self, workspace: Workspace) -> None:
        write_text(workspace.catalogue_file, self.model_dump_json(indent=2) + "\n")
