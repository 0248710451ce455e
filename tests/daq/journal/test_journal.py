import hashlib
import sqlite3
from contextlib import closing
from pathlib import Path, PurePosixPath

import pytest

from daq.clock import VirtualClock
from daq.journal.folder import find_run, journal_paths
from daq.journal.inbox import Inbox
from daq.journal.reader import Journal
from daq.journal.shares import is_network_mount
from daq.journal.tally import Tally
from daq.run.recorder import Recorder
from tests.support.runs import simulate

DATA = Path("calbench-data")
TINY = {"wells": ["WA"], "repeats": 1}


def new_recorder(listeners=()):
    header = {"kind": "procedure", "procedure": "test", "operator": "", "item": {}}
    recorder = Recorder.begin(DATA, VirtualClock(0.0), header, {}, listeners)
    recorder.writer.batch = 1
    return recorder


@pytest.fixture
def finished():
    simulate("wells", TINY, data=DATA)
    return find_run(DATA, "last")


def test_an_entry_is_on_disk_before_it_is_shown():
    seen = []

    def look(entry):
        with Journal(journal_paths(DATA)[0]) as other:
            seen.append(other.last().seq >= entry.seq)

    recorder = new_recorder([look])
    recorder.reading("t", 1.5, "K")
    assert recorder.writer.database.execute("PRAGMA synchronous").fetchone() == (2,)  # FULL
    recorder.close()
    assert seen == [True] * 3


def test_a_finished_run_is_one_file_and_reading_it_leaves_it_so(calbench, finished):
    assert calbench("show", "last").status == calbench("export", "last").status == 0
    assert list(finished.parent.iterdir()) == [finished]


@pytest.mark.parametrize("change", ["UPDATE entries SET value = 1", "DELETE FROM entries"])
def test_nothing_is_overwritten(finished, change):
    refused = pytest.raises(sqlite3.IntegrityError, match="append-only")
    with closing(sqlite3.connect(finished)) as database, refused:
        database.execute(change)


def test_a_run_without_an_end_is_running_while_its_writer_lives_and_then_interrupted():
    recorder = new_recorder()
    with Journal(recorder.writer.path) as journal:
        assert journal.status == "running"
    recorder.close()
    with Journal(recorder.writer.path) as journal:
        assert journal.status == "interrupted"


def test_a_repeated_block_supersedes_and_an_unfinished_one_does_not_count():
    recorder = new_recorder()
    for value in (1.0, 2.0):
        recorder.open_block({"row": 1}, {})
        recorder.reading("t", value, "K")
        recorder.transition("next")
    recorder.open_block({"row": 1}, {})
    recorder.reading("t", 3.0, "K")
    recorder.event("resume", away=0)
    recorder.transition("next")
    recorder.close()
    with Journal(recorder.writer.path) as journal:
        tally = Tally(journal.entries())
    assert [block.mean("t") for block in tally.blocks()] == [2.0]
    assert list(tally.rejected.values()) == ["superseded", "interrupted"]


def _newer(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")


def _overwritten(path):
    whole = path.read_bytes()
    path.write_bytes(whole[:4096] + b"\xa5" * (len(whole) - 4096))


@pytest.mark.parametrize("command", ["show", "resume", "export"])
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (_newer, "a newer calbench wrote this journal"),
        (_overwritten, "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (lambda path: path.write_text("a shopping list\n" * 99), "damaged"),
        (lambda path: path.write_bytes(b""), "damaged"),
    ],
)
def test_a_spoilt_journal_is_named_and_left_untouched(calbench, finished, command, spoil, words):
    spoil(finished)
    before = hashlib.sha256(finished.read_bytes()).digest()
    status, _, err = calbench(command, "last")
    assert status == 1
    assert words in err
    assert finished.name in err
    assert hashlib.sha256(finished.read_bytes()).digest() == before
    assert calbench("runs", "--json").json["runs"][0]["status"] == "unreadable"


def test_the_first_answer_counts():
    inbox = Inbox(Path("run.db"))
    assert (inbox.answer(7, "first"), inbox.answer(7, "second")) == (True, False)
    assert (inbox.answer_to(7), inbox.answer_to(8)) == ("first", None)


MOUNTS = """/dev/sda1 / ext4 rw 0 0
//server/lab /mnt/lab\\040data cifs rw 0 0
server:/home /home nfs4 rw 0 0
/dev/sdb1 /home/local ext4 rw 0 0
"""


@pytest.mark.parametrize(
    ("folder", "shared"),
    [("/mnt/lab data/x", True), ("/home/a", True), ("/home/local/a", False), ("/homework", False)],
)
def test_network_shares_are_known_by_their_mounts(folder, shared):
    assert is_network_mount(PurePosixPath(folder), MOUNTS) is shared


def test_a_data_folder_on_a_share_gets_a_warning(calbench, monkeypatch):
    monkeypatch.setattr("daq.run.session.on_network_share", lambda folder: True)
    status, _, err = calbench(
        "run", "wells", "--sim", "--set", 'wells=["WA"]', "--set", "repeats=1"
    )
    assert status == 0
    assert "network share" in err
