"""From readings to results. The live view, a run's end, `analyse` and `verify` all come here."""

from collections.abc import Sequence

from daq.bench.file import Bench
from daq.bench.rig import Witness
from daq.journal.tally import Tally
from daq.results import Json, Notice
from daq.run.plans import Plan
from daq.run.procedure import AnyProcedure
from daq.run.recorder import Recorder


def conclude(
    procedure: AnyProcedure,
    tally: Tally,
    plan: Plan,
    bench: Bench,
    exclusions: Sequence[Json] = (),
    *,
    live: bool = False,
) -> Json:
    """Results and warnings as JSON. Each exclusion has a `row` and a `reason`."""
    left_out = {exclusion["row"]: exclusion["reason"] for exclusion in exclusions}
    blocks = [block for block in tally.blocks(live=live) if block.labels.get("row") not in left_out]
    analysis = procedure.analyse(blocks, plan, bench)
    analysis.warnings += tally.warnings
    analysis.warnings += [
        Notice("excluded", f"Row {row} is excluded: {reason}", {"row": row})
        for row, reason in left_out.items()
    ]
    return analysis.to_json()


def with_truth(document: Json, witness: Witness | None) -> Json:
    for result in document["results"] if witness else ():
        assert witness
        if (truth := witness.truth(result["name"], result["labels"])) is not None:
            result["truth"] = truth
    return document


def write_attachments(
    procedure: AnyProcedure,
    results: Json,
    plan: Plan,
    bench: Bench,
    recorder: Recorder,
    simulated: bool,
) -> None:
    if procedure.attachments and (journal := recorder.writer.path):
        document = results | {"run": recorder.run, "simulated": simulated}
        for name, text in procedure.attachments(document, plan, bench).items():
            path = journal.with_name(f"{journal.stem}-{name}")
            try:
                path.write_text(text, "utf-8")
            except OSError as error:
                message = f"{path} cannot be written ({error.strerror}); `analyse` makes it again."
                results["warnings"].append(Notice("attachment", message).to_json())
            else:
                results.setdefault("files", []).append(path.name)


def outcome(run: str, status: str, simulated: bool, message: str, results: Json | None) -> Json:
    """The document that `--json` prints."""
    head: Json = {"run": run, "status": status, "simulated": simulated}
    return head | ({"message": message} if message else {}) | (results or _NO_RESULTS)


_NO_RESULTS: Json = {"results": [], "warnings": []}
