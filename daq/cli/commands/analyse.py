"""`calbench analyse`"""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli import options as o
from daq.cli import table_options as t


def analyse(
    plan: o.PlanName,
    source: Annotated[str, typer.Argument(metavar="FILE", help="A table of readings, or a RUN.")],
    exclude: Annotated[
        list[int] | None,
        typer.Option(metavar="ROW", help="Leave out this row, counted from 1; repeatable."),
    ] = None,
    reason: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="Why: once, or once for each row.")
    ] = None,
    bench: o.BenchFile = None,
    data: o.Data = o.DEFAULT_DATA,
    as_json: o.AsJson = False,
    settings: o.Settings = None,
    encoding: t.Encoding = None,
    delimiter: t.Delimiter = None,
    decimal: t.Decimal = None,
    dates: t.Dates = None,
    sheet: t.Sheet = None,
    header: t.Header = None,
) -> None:
    """Analyse readings from a file or an earlier run.

    The analysis is saved as a new run. A run is analysed with its own plan and bench, unless a
    plan file or --bench gives others.
    """
    from daq.cli.output import print_outcome
    from daq.cli.planning import choose_bench
    from daq.errors import InputError
    from daq.files.schema import validate
    from daq.journal.folder import find_run, looks_like_run
    from daq.journal.reader import Journal
    from daq.run.loading import is_built_in, load_bench, load_plan
    from daq.run.plans import with_settings
    from daq.run.reanalysis import Reanalysis, pair_exclusions

    exclusions = pair_exclusions(exclude or [], reason or [])
    procedure, loaded = load_plan(plan, settings or ())
    if not looks_like_run(source):
        table = t.read(Path(source), encoding, delimiter, decimal, dates, sheet, header)
        chosen = choose_bench(bench, procedure.bench_file if is_built_in(plan) else None)
        job = Reanalysis(procedure, loaded, chosen, exclusions, data)
        document = job.of_table(table, Path(source))
    else:
        with Journal(find_run(data, source)) as journal:
            if (done := journal.header["procedure"]) != procedure.name:
                raise InputError(f"{journal.path.stem} is a run of {done}, not {procedure.name}")
            if is_built_in(plan):
                stored = with_settings(journal.setup["plan"], settings or ())
                loaded = validate(procedure.plan, stored, f"the plan of {journal.path.stem}")
            chosen = load_bench(bench)[0] if bench else journal.bench
            document = Reanalysis(procedure, loaded, chosen, exclusions, data).of_run(journal)
    print_outcome(document, procedure.shown, as_json=as_json)


def register(app: typer.Typer) -> None:
    app.command()(analyse)
