"""`calbench demo`"""

import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import typer

from daq.cli import options as o

if TYPE_CHECKING:
    from daq.bench.file import Bench
    from daq.run.launch import Launch
    from daq.run.loading import BuiltIn
    from daq.run.printing import Shown

_LOG, _LOG_DURATION = "nitrogen", "12 h"
_PLACE = {"city": "Example City", "country": "KR"}
_LABORATORY = {"name": "Example Calibration Laboratory", "address": "1 Example Road", **_PLACE}
_PARTICULARS = {
    "operator": "Simulated operator",
    "item": {"serial": "SIM-0001"},
    "customer": {"name": "Example Instruments Ltd", "address": "2 Example Road", **_PLACE},
}
_NEXT = {
    "serve --sim": "run a calibration from your browser",
    "show last": "all the results of a run",
    "verify last": "trace them back to the raw replies",
    "run uim --sim": "a calibration at its full size",
}


def _bench(plan: "BuiltIn") -> "Bench":
    from daq.bench.file import Contact
    from daq.run.loading import papers_bench

    return papers_bench(plan.bench_file).model_copy(update={"laboratory": Contact(**_LABORATORY)})


def _simulations(
    launch: "Launch", announce: Callable[[str], None]
) -> Iterator[tuple[dict[str, Any], Mapping[str, "Shown"]]]:
    """Each outcome, and how it is shown. The log is first, so that `last` has a certificate."""
    from daq import plugins
    from daq.logger.loading import load_log_plan
    from daq.logger.logbook import start_log
    from daq.run import runner
    from daq.run.loading import short_plan
    from daq.run.printing import Shown

    announce(f"\n{_LOG}: A log of boiling nitrogen, for {_LOG_DURATION}")
    log = load_log_plan(_LOG, [f"duration={_LOG_DURATION}"])
    shown = {"mean": Shown("Mean", "K"), "drift": Shown("Drift", "mK/h")}
    yield start_log(log, _bench(plugins.load("logs", _LOG)), launch), shown
    for name, procedure in plugins.load_all("procedures").items():
        announce(f"\n{name}: {procedure.title}")
        plan = short_plan(procedure, _PARTICULARS)
        yield runner.start(procedure, plan, _bench(procedure), launch), procedure.shown


def _headlines(results: Sequence[dict[str, Any]], shown: Mapping[str, "Shown"]) -> Iterator[str]:
    """The last point of the first kind of result; and of the error, or else of the last kind."""
    from daq.run.printing import printed

    last = {result["name"]: result for result in results}
    kinds = list(last)
    for kind in dict.fromkeys((kinds[0], "error" if "error" in last else kinds[-1])):
        line = printed(last[kind], shown)
        yield f"  {line}" + (f"  (truth {line.truth})" if line.truth else "")
        yield from textwrap.wrap(line.remark, 96, initial_indent="    ", subsequent_indent="    ")


def demo(data: o.Data = o.DEFAULT_DATA, seed: o.Seed = None, as_json: o.AsJson = False) -> None:
    """Simulate every procedure, and write the certificates.

    The runs are short, and no hardware is needed.
    """
    from daq.cli.attending import signals_to
    from daq.cli.output import print_json, say, say_ending
    from daq.journal.folder import find_run
    from daq.report.documents import write_report
    from daq.run.launch import Launch, Simulation

    def tell(text: str) -> None:
        print(text, file=sys.stderr if as_json else sys.stdout, flush=True)

    launch, documents, reports = Launch(data, Simulation(seed or 0)), [], data / "reports"
    tell("These runs are SIMULATED. Each result is given as value ± U (95 %), beside the truth")
    tell("that the simulator kept hidden from the analysis.")
    with signals_to(launch.control.request):
        for document, shown in _simulations(launch, tell):
            if document["status"] != "completed":
                say(f"{document['run']}: {document['status']}")
                say_ending(document)
                raise typer.Exit(1)
            made = write_report(find_run(data, document["run"]), reports, data)
            documents.append(document | {"report": made.to_json()})
            tell("\n".join([*_headlines(document["results"], shown), f"  {made.pdf}"]))
    if as_json:
        print_json({"runs": documents})
    tell(f"\nThe certificates are in {reports}, each as a PDF and as a DCC (.xml). Try next:")
    folder = "" if data == o.DEFAULT_DATA else f' --data "{data}"'
    for command, purpose in _NEXT.items():
        tell(f"  calbench {command:<14}{folder}  # {purpose}")


def register(app: typer.Typer) -> None:
    app.command()(demo)
