"""`calbench check`"""

import typer

from daq.cli import options as o


def check(
    bench: o.BenchFile = None,
    as_json: o.AsJson = False,
    sim: o.Sim = False,
    seed: o.Seed = None,
    faults: o.Faults = None,
) -> None:
    """Try each instrument of the bench.

    It gives each one's identity, one reading and its due date. No valve is moved.
    """
    from daq.cli.attending import parse_simulation
    from daq.cli.output import print_json, table_lines
    from daq.cli.planning import choose_bench
    from daq.report.policy import policy_of
    from daq.run.checking import check_bench
    from daq.run.loading import built_ins

    simulation = parse_simulation(sim, seed, None, faults)
    fallback = built_ins()["wells"].bench_file if sim else None
    policy_of(chosen := choose_bench(bench, fallback))  # so that a mistake shows before the run
    findings = check_bench(chosen, simulation)
    passed = all(finding.ok for finding in findings)
    if as_json:
        status = "completed" if passed else "failed"
        print_json({"status": status, "checks": [finding._asdict() for finding in findings]})
    else:
        rows = [("ok" if each.ok else "FAILED", each.place, each.message) for each in findings]
        print(table_lines(("", "what", "found"), rows))
    if not passed:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(check)
