"""The JSON API, which the pages act through, and the metrics."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, BackgroundTasks, Query, Response
from fastapi.responses import FileResponse, PlainTextResponse

from daq.clock import as_iso
from daq.console import launching, metrics, operating, shapes
from daq.console.catalogue import offer_named, offers
from daq.console.downloads import Download, download
from daq.console.settings import settings_for
from daq.console.state import TheConsole
from daq.console.thinning import Span
from daq.files.schema import FieldError
from daq.journal.listing import list_runs
from daq.results import Json

router = APIRouter(responses={"4XX": {"model": shapes.Problem}})
Elapsed = Annotated[float | None, Query(allow_inf_nan=False, description="Elapsed seconds.")]


@router.get("/api/bench", response_model=shapes.Bench)
def bench(console: TheConsole) -> Json:
    """The instruments and standards. No instrument is reached."""
    return console.instruments.describe()


@router.post("/api/bench/check", response_model=shapes.Check)
def check(console: TheConsole) -> Json:
    """Reach each instrument that is free, as `calbench check` does. No valve is moved."""
    return console.instruments.check()


@router.get("/api/plans", response_model=shapes.Plans)
def plans(console: TheConsole) -> Json:
    """The files of the plans folder, and the built-in plans."""
    found = offers(console.site).values()
    return {"plans": [{"name": o.name, "title": o.title, "problem": o.problem} for o in found]}


@router.get("/api/runs", response_model=shapes.Runs)
def runs(
    console: TheConsole,
    item: str = "",
    procedure: str = "",
    since: date | None = None,
    until: date | None = None,
) -> Json:
    """Oldest first. `item` is a serial number or part of a name; the dates are in UTC."""
    found = list_runs(console.site.data, item=item, procedure=procedure, since=since, until=until)
    return {"runs": list(found)}


@router.post("/api/runs", status_code=201)
def start(console: TheConsole, wish: shapes.Start) -> shapes.Started:
    """Start a run or a log, as a process of its own."""
    offer = offer_named(console.site, wish.plan)
    settings = settings_for(offer, wish.settings)
    run = launching.start(console.site, offer, settings, wish.override, wish.speed, wish.ask)
    return shapes.Started(run=run)


@router.get("/api/runs/{run}", response_model=shapes.Run)
def status(console: TheConsole, run: str) -> Json:
    """Where a run stands, its latest readings, and any prompt that waits."""
    now = console.watch(run).glance()
    latest = {channel: entry.to_json() for channel, entry in now.latest.items()}
    return (now.header | vars(now)) | {
        "started": as_iso(now.header["utc"]),
        "progress": now.progress or None,
        "prompt": now.prompt and now.prompt.to_json(),
        "latest": latest,
    }


@router.get("/api/runs/{run}/results")
def results(console: TheConsole, run: str) -> dict[str, Any]:
    """The document of `calbench show --json`. While a run goes on, its results so far."""
    watch = console.watch(run)
    watch.soundness.check()
    return watch.results()


@router.get("/api/runs/{run}/traces", response_model=shapes.Traces)
def traces(
    console: TheConsole,
    later: BackgroundTasks,
    run: str,
    start: Elapsed = None,
    end: Elapsed = None,
) -> Json:
    """Each channel's readings, thinned for a plot: all of them, or from `start` to `end`."""
    watch = console.watch(run)
    later.add_task(watch.soundness.check, wait=False)  # it takes far longer than the thinning
    if start is None and end is None:
        return {"traces": watch.traces()}
    if start is None or end is None or end <= start:
        raise FieldError("", "end", "give both start and end, the end after the start")
    return {"traces": watch.traces(Span(start, end))}


@router.post("/api/runs/{run}/answer", status_code=204)
def answer(console: TheConsole, run: str, given: shapes.Answer) -> None:
    """Answer the prompt that waits. The first answer counts; a later one gets 409."""
    operating.answer(console.watch(run), given.prompt, given.text)


@router.post("/api/runs/{run}/command", status_code=204)
def command(console: TheConsole, run: str, order: shapes.Order) -> None:
    """Pause or abort a run, or resume one that is paused, interrupted or failed."""
    operating.command(console.site, console.watch(run), order.command, order.override)


@router.get("/api/runs/{run}/files/{name}", response_class=FileResponse)
def file(console: TheConsole, run: str, name: Download) -> FileResponse:
    """What `calbench report` and `calbench export` write. Nothing is issued."""
    return download(console.site.journal(run), name, console.site.data)


@router.get("/metrics", response_class=PlainTextResponse)
def prometheus(console: TheConsole) -> Response:
    """Latest values, their age, gaps and alarms, in Prometheus's text format."""
    text = metrics.exposition(console.current())
    return Response(text, media_type=metrics.MEDIA_TYPE)
