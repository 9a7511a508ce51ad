"""The flags with which the commands for R_t read samples of wastewater."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any

from bayesrt.cli.options import flag
from bayesrt.files import protect

if TYPE_CHECKING:
    from bayesrt.data.reading.options import ReadOptions


def _sample(text: str, *names: str, metavar: str | None = None) -> Any:
    return flag(text, *names, panel="Wastewater", metavar=metavar)


@dataclass(frozen=True)
class Samples:
    concentration_column: Annotated[
        str | None, _sample("The column of concentrations; implies that kind.", metavar="HEADER")
    ] = None
    flow_column: Annotated[str | None, _sample("The column of flows.", metavar="HEADER")] = None
    limit_column: Annotated[
        str | None, _sample("The column of limits of detection.", metavar="HEADER")
    ] = None
    site_column: Annotated[
        str | None, _sample("The column of sampling sites; implies that kind.", metavar="HEADER")
    ] = None
    lab_column: Annotated[
        str | None, _sample("The column of laboratories, each with its scale.", metavar="HEADER")
    ] = None
    population_column: Annotated[
        str | None, _sample("The column of the people whom a site serves.", metavar="HEADER")
    ] = None
    sites: Annotated[
        str | None,
        _sample("A table of each site's region or population; implies that kind.", metavar="FILE"),
    ] = None
    detection_limit: Annotated[
        float | None, _sample("One limit of detection for all samples.", metavar="N")
    ] = None

    @property
    def imply_samples(self) -> bool:
        """Whether a flag was given that makes ``--kind concentration`` needless."""
        return bool(self.concentration_column or self.site_column or self.sites)

    def sample_flags(self) -> dict[str, Any]:
        """These flags alone, without those of a subclass."""
        return {item.name: getattr(self, item.name) for item in fields(Samples)}

    def read_samples(self, source: Any, options: ReadOptions, tolerant: bool) -> Any:
        from bayesrt.data.wastewater.reader import read

        value = self.concentration_column or options.cases_column
        if self.sites is not None:
            protect(self.sites)
        return read(
            source,
            options,
            value,
            self.flow_column,
            self.limit_column,
            tolerant,
            site=self.site_column,
            lab=self.lab_column,
            population=self.population_column,
            sites=self.sites,
            known_limit=self.detection_limit,
        )
