"""`calbench demo`"""

import typer

from daq.cli import options as o


def demo(data: o.Data = o.DEFAULT_DATA, seed: o.Seed = None, as_json: o.AsJson = False) -> None:
    """Short simulated runs of every procedure. No hardware is needed."""
    from daq import plugins
    from daq.cli.attending import signals_to
    from daq.cli.output import print_json, print_results, say, say_ending
    from daq.run import runner
    from daq.run.loading import papers_bench, short_plan
    from daq.run.session import Launch, Simulation

    launch, documents = Launch(data, Simulation(seed or 0)), []
    with signals_to(launch.control.request):
        for procedure in plugins.load_all("procedures").values():
            say(f"Simulating {procedure.name}: {procedure.title}")
            plan, bench = short_plan(procedure), papers_bench(procedure.bench_file)
            documents.append(document := runner.start(procedure, plan, bench, launch))
            if not as_json:
                print(f"\n== {document['run']}: {document['status']}, SIMULATED")
                print_results(document["results"], procedure.shown)
            if document["status"] != "completed":
                say_ending(document)
                raise typer.Exit(1)
    if as_json:
        print_json({"runs": documents})
    say(f"\nThe journals are in {data / 'runs'}. Try `calbench runs` and `calbench show last`.")


def register(app: typer.Typer) -> None:
    app.command()(demo)
