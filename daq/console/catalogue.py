"""The plans that can be started: the files of the plans folder, and the built-in ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from daq import plugins
from daq.console.site import NotFound, Site, files_in
from daq.errors import InputError
from daq.files.toml import read_toml
from daq.logger.addresses import without_urls
from daq.logger.loading import load_log_plan
from daq.logger.plan import LogPlan
from daq.results import Json
from daq.run.loading import DEFAULT_BENCH, built_ins, load_plan
from daq.run.plans import Plan
from daq.run.procedure import AnyProcedure


@dataclass(frozen=True)
class Offer:
    name: str
    #: What the command line is given for it.
    argument: str
    tables: Json
    #: None for a log.
    procedure: AnyProcedure | None = None
    #: Why its file cannot be read.
    problem: str = ""

    @property
    def is_built_in(self) -> bool:
        return self.name == self.argument

    @property
    def title(self) -> str:
        if self.procedure:
            return self.procedure.title
        channels = self.tables.get("channels")
        return f"Log of {', '.join(channels)}" if isinstance(channels, dict) else self.name

    @property
    def schema(self) -> type[Plan]:
        return self.procedure.plan if self.procedure else LogPlan

    def load(self, settings: Sequence[str] = ()) -> Plan:
        if self.procedure:
            return load_plan(self.argument, settings)[1]
        return load_log_plan(self.argument, settings)


def _offer(name: str, argument: str, path: Path) -> Offer | None:
    try:
        tables = read_toml(path)
        if "procedure" in tables:
            return Offer(
                name, argument, tables, plugins.load("procedures", str(tables["procedure"]))
            )
    except InputError as error:
        return Offer(name, argument, {}, problem=without_urls(str(error)))
    return Offer(name, argument, tables) if "channels" in tables else None


def offers(site: Site) -> dict[str, Offer]:
    bench = (site.bench_file or DEFAULT_BENCH).resolve()
    files = files_in(site.plans, sorted(site.plans.glob("*.toml")))
    found = [
        _offer(name, str(path.resolve()), path)
        for name, path in files.items()
        if path.resolve() != bench
    ]
    found += [
        _offer(name, name, each.plan_file)
        for name, each in built_ins().items()
        if not Path(name).is_file()  # the command line would take that file for it
    ]
    return {offer.name: offer for offer in found if offer}


def offer_named(site: Site, name: str) -> Offer:
    if (offer := offers(site).get(name)) is None:
        raise NotFound(f"There is no plan {name!r}.")
    if offer.problem:
        raise InputError(offer.problem)
    return offer
