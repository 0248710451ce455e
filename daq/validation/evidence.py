"""Gathers the worked examples and the coverage studies into one document."""

import multiprocessing
import platform
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from importlib.metadata import version

from daq import __version__, plugins
from daq.clock import RealClock, as_iso
from daq.evaluate import published, published_fits
from daq.results import Json, Worked
from daq.validation.study import Study, run_study


def worked_examples() -> Iterator[Worked]:
    yield from published.worked_examples()
    yield from published_fits.worked_examples()
    methods = plugins.load_all("procedures") | plugins.load_all("logs")
    for examples in dict.fromkeys(method.worked_examples for method in methods.values()):
        yield from examples()


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _studies(
    procedures: Sequence[str], seeds: range, workers: int, say: Callable[[str], None]
) -> Iterator[Study]:
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, _leave_interrupts_to_the_parent)
    try:
        for name in procedures:
            say(f"Simulating {len(seeds)} runs of {name}")
            yield run_study(name, seeds, pool if workers > 1 else None)
    finally:
        pool.shutdown(cancel_futures=True)


def _study_json(study: Study) -> Json:
    coverages = [
        asdict(each) | {"share": each.share, "share_u": each.share_u, "problem": each.problem}
        for each in study.coverages
    ]
    return asdict(study) | {"coverages": coverages, "problems": study.problems}


def gather(
    procedures: Sequence[str], seeds: range, workers: int, say: Callable[[str], None]
) -> Json:
    for name in procedures:
        plugins.load("procedures", name)
    examples = [each._asdict() | {"passed": bool(each.passed)} for each in worked_examples()]
    studies = [_study_json(study) for study in _studies(procedures, seeds, workers, say)]
    passed = all(each["passed"] for each in examples) and not any(s["problems"] for s in studies)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pint"))
    return {
        "status": "completed" if passed else "failed",
        "version": __version__,
        "time": as_iso(RealClock().utc()),
        "system": f"Python {platform.python_version()}, {libraries}, {platform.platform()}",
        "first_seed": seeds.start,
        "examples": examples,
        "studies": studies,
    }
