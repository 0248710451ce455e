"""The validation report, as Markdown."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from daq.results import Json

_SOURCES = """\
The figures of the JCGM, EA and NASA guides and of IEC 60751 are as other programs and documents
quote them. They have not been compared with the originals."""
_METHOD = """\
Each run is a short plan on the simulator, with hidden errors drawn afresh from the bench's stated
uncertainties. One result of each kind counts from each run. A kind fails if significantly fewer
than 95 % of its intervals hold the truth (one-sided binomial test, at 0.1 %). The RMS ratio is that
of (result − truth)/u: near 1 if u is right, and below 1 if it is cautious.

This shows that the software carries known errors through to a right uncertainty. It cannot show
that a real bench has no error which the simulator and the budget both lack."""


def _row(*cells: object) -> str:
    return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"


def _head(*headings: str) -> Iterator[str]:
    yield _row(*headings)
    yield _row(*["---"] * len(headings))


def _examples(examples: Sequence[Json]) -> Iterator[str]:
    for source, rows in groupby(examples, key=lambda each: each["source"]):
        yield f"\n### {source}\n"
        yield from _head("Figure", "Expected", "Obtained", "Tolerance", "Unit", "Verdict")
        for each in rows:
            figures = (f"{each[key]:.10g}" for key in ("expected", "obtained"))
            verdict = "pass" if each["passed"] else "**FAIL**"
            yield _row(each["what"], *figures, f"{each['tolerance']:.2g}", each["unit"], verdict)


def _studies(studies: Sequence[Json]) -> Iterator[str]:
    yield from _head("Procedure", "Result", "Runs", "Covered (%)", "RMS ratio", "Verdict")
    for study in studies:
        for each in study["coverages"]:
            share = f"{100 * each['share']:.1f} ± {100 * each['share_u']:.1f}"
            verdict = "**FAIL**" if each["problem"] else "cautious" if each["caution"] else "pass"
            figures = (each["runs"], share, f"{each['rms']:.2f}")
            yield _row(study["procedure"], each["result"], *figures, verdict)
    yield ""
    for study in studies:
        name = study["procedure"]
        yield f"- {name}: an outlier was flagged in {study['flagged']} of {study['runs']} runs."
        for caution, alike in groupby(study["coverages"], key=lambda each: each["caution"]):
            if caution:
                kinds = ", ".join(f"`{each['result']}`" for each in alike)
                yield f"  - Cautious by the method: {kinds}. {caution}"
        for kind in study["bounds"]:
            yield f"  - `{kind}` is a bound taken as a rectangle, with no true value to cover."
        for problem in study["problems"]:
            yield f"  - **FAIL**: {problem}."


def markdown(evidence: Json) -> str:
    examples = evidence["examples"]
    agreeing = sum(each["passed"] for each in examples)
    verdict = "PASSED" if evidence["status"] == "completed" else "FAILED"
    lines = [
        f"# Validation of calbench {evidence['version']}: {verdict}\n",
        f"{evidence['time']}; {evidence['system']}.\n",
        f"## Worked examples\n\n{agreeing} of {len(examples)} figures agree with their sources.",
        _SOURCES,
        *_examples(examples),
        f"\n## Coverage\n\n{_METHOD}\n\nSeeds count up from {evidence['first_seed']}.\n",
        *_studies(evidence["studies"]),
    ]
    return "\n".join(lines) + "\n"
