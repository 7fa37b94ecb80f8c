"""Groups the HCA and water files that the options name, so that a network can load them once."""

from dataclasses import dataclass, replace

from valveplan._assemble.features.hcas import HcaFile, hca_files
from valveplan._assemble.features.overlays import OverlayFile
from valveplan._assemble.features.water import water_files
from valveplan._log import Log
from valveplan._options.line import LineSettings


@dataclass(frozen=True, eq=False)
class OverlayFiles:
    """The --hca and --water files, whose shapes are laid over a route."""

    hcas: list[HcaFile]
    water: list[OverlayFile]

    @staticmethod
    def of(settings: LineSettings) -> "OverlayFiles":
        return OverlayFiles(hca_files(settings), water_files(settings.water))

    def loaded(self, log: Log) -> "OverlayFiles":
        """Return the same files read into memory, for use on many routes."""
        hcas = [replace(each, file=each.file.loaded(log)) for each in self.hcas]
        return OverlayFiles(hcas, [file.loaded(log) for file in self.water])
