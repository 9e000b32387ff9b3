"""What a pull does to the archive, against a scripted node."""

import pytest

from sonometer.device.link import NodeLink
from sonometer.device.pull import pull
from sonometer.errors import DeviceError
from tests.archive.logs import minutes, read, seconds, setup, stamp
from tests.link.stage import ScriptedNode, plug_in


def minute(number):
    return seconds([40 + number + second / 7 for second in range(60)], stamp(1 + 60 * number))


def log(first, end):
    return setup(stamp()) + b"".join(minute(number) for number in range(first, end))


@pytest.fixture
def node(monkeypatch):
    node = ScriptedNode()
    node.files = {("s", 1): log(0, 10), ("s", 2): log(10, 20), ("s", 3): log(20, 21)}
    plug_in(monkeypatch, only=node)
    return node


def pull_into(archive, progress=None):
    with NodeLink() as link:
        return pull(link, archive, progress)


def snapshot(archive):
    return {
        path: (path.read_bytes(), path.stat().st_mtime_ns) for path in archive.rglob("*") if path.is_file()
    }


def test_a_second_pull_changes_nothing(node, tmp_path):
    node.tail, progress = seconds([50] * 9, stamp(1261)), []
    assert pull_into(tmp_path, lambda *state: progress.append(state)).new_records == 1269
    assert progress == sorted(progress) and progress[-1] == (sum(map(len, node.files.values())),) * 2
    before, node.commands = snapshot(tmp_path), []
    again = pull_into(tmp_path)
    assert (again.new_records, again.notes, snapshot(tmp_path)) == (0, (), before)
    assert set(node.commands) == {"hello", "files", "tail", "status"}


def test_unflushed_records_give_way_to_their_flushed_copy(node, tmp_path):
    node.tail = seconds([61 + second / 7 for second in range(9)], stamp(1261))
    folder = pull_into(tmp_path).folder
    assert len(list(folder.glob("t*"))) == 1
    node.files["s", 3], node.tail = log(20, 22), b""
    assert pull_into(tmp_path).new_records == 51
    assert not list(folder.glob("t*"))


def test_the_host_says_what_was_overwritten_once(node, tmp_path):
    pull_into(tmp_path)
    node.files = {("m", 7): setup(stamp()) + minutes([45] * 10, stamp(1 + 60 * 30)), ("s", 8): log(40, 41)}
    pulled = pull_into(tmp_path)
    assert (pulled.new_records, pulled.new_summaries, pulled.overwritten_s, pulled.lost_s) == (
        60,
        10,
        600,
        540,
    )
    assert "overwritten before they were pulled" in pulled.notes[0] and "00:30:01 to" in pulled.notes[0]
    assert "are missing" in pulled.notes[1]
    assert pull_into(tmp_path).notes == ()
    assert read(tmp_path)[1]["duration_s"].sum() == 60 * (21 + 10 + 1)


def test_a_file_overwritten_during_the_pull_is_replaced_by_its_summaries(node, tmp_path):
    def overwrite():
        if node.commands.count("read") == 2:
            del node.files["s", 1]
            node.files["m", 4] = setup(stamp()) + minutes([45] * 10, stamp())

    node.before_read = overwrite
    pulled = pull_into(tmp_path)
    assert pulled.overwritten_s + pulled.new_records == read(tmp_path)[1]["duration_s"].sum() == 1260
    assert not any("Damaged" in note for note in pulled.notes + tuple(read(tmp_path)[0].notes))


def test_an_interrupted_pull_leaves_a_sound_archive_and_resumes(node, tmp_path):
    def interrupt():
        if node.commands.count("read") == 3:
            raise KeyboardInterrupt

    node.before_read = interrupt
    with pytest.raises(KeyboardInterrupt):
        pull_into(tmp_path)
    series, rows = read(tmp_path)
    assert 0 < len(rows) < 600 and series.notes == []
    pulled = pull_into(tmp_path)
    assert pulled.new_records == 1260 - len(rows)
    assert pulled.fetched_bytes < sum(map(len, node.files.values())) - 1200


def test_a_copy_damaged_on_the_host_is_mended_from_the_node(node, tmp_path):
    path = min(pull_into(tmp_path).folder.iterdir())
    path.write_bytes(path.read_bytes()[:500] + b"oops" + path.read_bytes()[504:])
    assert pull_into(tmp_path).notes == ()
    assert path.read_bytes() == node.files["s", 1]
    assert len(list(path.parent.iterdir())) == 3


@pytest.mark.parametrize("end", [31, 33])
def test_records_are_kept_even_if_the_nodes_file_was_replaced(node, tmp_path, end):
    node.files = {("s", 1): log(0, 2)}
    pull_into(tmp_path)
    node.files = {("s", 1): log(30, end)}
    assert pull_into(tmp_path).new_records == 60 * (end - 30)
    assert len(read(tmp_path)[1]) == 60 * (2 + end - 30)


@pytest.mark.parametrize(
    "replies",
    [
        {"hello": {"protocol": 1, "node_id": "../../escaped"}},
        {"hello": {"protocol": 1, "node_id": "ab12\n"}},
        {"files": {"files": [["../s", 1, 1, 10]]}},
        {"files": {"files": [["s", "../1", 1, 10]]}},
        {"files": {"files": [["s", 1, 1, 1 << 40]]}},
        {"files": {"files": [["s", 1, 1, 10]], "more": True}},
        {"files": {"files": 3}},
        {"read": {"data": ""}},
        {"read": {"data": 7}},
        {"read": {"data": "AAAA" * 3000}},
    ],
)
def test_nothing_that_a_node_says_is_trusted(node, tmp_path, replies):
    node.replies = replies
    with pytest.raises(DeviceError, match="impossible"):
        pull_into(tmp_path / "a" / "archive")
    assert snapshot(tmp_path) == {}
