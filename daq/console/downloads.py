"""A run's documents, made when asked for, in a folder that goes once they are sent."""

import shutil
import tempfile
from pathlib import Path
from typing import Literal

from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from daq.console.site import NotFound
from daq.files.sheets import csv_file, write_csv, write_xlsx
from daq.journal.reader import Journal
from daq.report.export import HEADINGS, rows, workbook

Download = Literal["report.pdf", "report.xml", "readings.csv", "readings.xlsx"]


def _write(path: Path, name: Download, folder: Path, data: Path) -> Path:
    with Journal(path) as journal:
        journal.check()  # exports and a log's report read the values without their hashes
    if name.startswith("report"):
        from daq.report.documents import write_report

        report = write_report(path, folder, data)
        if (file := report.pdf if name == "report.pdf" else report.xml) is None:
            raise NotFound("A log has no digital certificate.")
        return file
    file = folder / f"{path.stem}{Path(name).suffix}"
    with Journal(path) as journal:
        if name == "readings.xlsx":
            write_xlsx(file, workbook(journal))
        else:
            with csv_file(file) as stream:
                write_csv(stream, HEADINGS, rows(journal))
    return file


def download(path: Path, name: Download, data: Path) -> FileResponse:
    folder = Path(tempfile.mkdtemp(prefix="calbench-"))
    try:
        file = _write(path, name, folder, data)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    tidy = BackgroundTask(shutil.rmtree, folder, ignore_errors=True)
    return FileResponse(file, filename=file.name, background=tidy)
