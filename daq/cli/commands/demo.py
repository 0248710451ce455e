"""`calbench demo`"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import typer

from daq.cli import options as o

if TYPE_CHECKING:
    from daq.bench.file import Bench
    from daq.run.loading import BuiltIn
    from daq.run.session import Launch

_LOG, _LOG_DURATION = "nitrogen", "12 h"
_PLACE = {"city": "Example City", "country": "KR"}
_LABORATORY = {"name": "Example Calibration Laboratory", "address": "1 Example Road", **_PLACE}
_PARTICULARS = {
    "operator": "Simulated operator",
    "item": {"serial": "SIM-0001"},
    "customer": {"name": "Example Instruments Ltd", "address": "2 Example Road", **_PLACE},
}


def _bench(plan: "BuiltIn") -> "Bench":
    from daq.bench.file import Contact
    from daq.run.loading import papers_bench

    return papers_bench(plan.bench_file).model_copy(update={"laboratory": Contact(**_LABORATORY)})


def _simulations(launch: "Launch") -> Iterator[tuple[str, dict[str, Any]]]:
    """The name and the outcome of each. The log is first, so that `last` has a certificate."""
    from daq import plugins
    from daq.cli.output import say
    from daq.logger.loading import load_log_plan
    from daq.logger.logbook import start_log
    from daq.run import runner
    from daq.run.loading import short_plan

    say(f"Simulating {_LOG}: a log of {_LOG_DURATION}")
    log = load_log_plan(_LOG, [f"duration={_LOG_DURATION}"])
    yield _LOG, start_log(log, _bench(plugins.load("logs", _LOG)), launch)
    for name, procedure in plugins.load_all("procedures").items():
        say(f"\nSimulating {name}: {procedure.title}")
        plan = short_plan(procedure, _PARTICULARS)
        yield name, runner.start(procedure, plan, _bench(procedure), launch)


def demo(data: o.Data = o.DEFAULT_DATA, seed: o.Seed = None, as_json: o.AsJson = False) -> None:
    """Short simulated runs of every procedure, with their certificates. No hardware is needed."""
    from daq.cli.attending import signals_to
    from daq.cli.output import print_json, print_results, say, say_ending
    from daq.journal.folder import find_run
    from daq.report.documents import write_report
    from daq.run.printing import shown_by
    from daq.run.session import Launch, Simulation

    launch, documents = Launch(data, Simulation(seed or 0)), []
    with signals_to(launch.control.request):
        for name, document in _simulations(launch):
            if not as_json:
                print(f"== {document['run']}: {document['status']}, SIMULATED")
                print_results(document["results"], shown_by(name))
            if document["status"] != "completed":
                say_ending(document)
                raise typer.Exit(1)
            made = write_report(find_run(data, document["run"]), data / "reports", data)
            documents.append(document | {"report": made.to_json()})
            if not as_json:
                print("", *filter(None, (made.pdf, made.xml)), sep="\n", flush=True)
    if as_json:
        print_json({"runs": documents})
    say(f"\nThe certificates are in {data / 'reports'}, and the journals in {data / 'runs'}.")
    say("Try `calbench runs`, `calbench show last` and `calbench verify last`.")


def register(app: typer.Typer) -> None:
    app.command()(demo)
