"""However a case is damaged, reading it ends in a case or a CaseError."""

import csv
import io
import json
import re
from random import Random

import openpyxl
import pytest
from case_samples import FORMAT_1, FORMAT_2, LATER, village_folder

from restorekit import CaseError, load_case
from restorekit.folders.json_form import from_dict, to_dict

pytestmark = pytest.mark.filterwarnings("ignore::restorekit.case.errors.NetworkWarning")

JUNK = [
    "",
    " ",
    "0",
    "-1",
    "0.5",
    "1e999",
    "1e-320",
    "9" * 5000,
    "nan",
    "inf",
    "-inf",
    "true",
    "1,234",
    "1.234",
]
JUNK += [
    '"',
    "'",
    ",",
    ";",
    "\t",
    "\n",
    "\r",
    "\0",
    "=",
    "#",
    "%",
    "[]",
    "{}",
    "[[x]]",
    "é",
    "٣",
    "²",
    "(-1)",
]
JUNK += [
    "25:61",
    "30 min",
    "1e999 h",
    "8:00 AM",
    "1,5 MW",
    "# ",
    "2026-01-01",
    "name",
    "bus",
    "F1",
    "007",
    "load",
    "North",
    "x" * 200_000,
]
VALUES = [
    None,
    True,
    -1,
    0,
    0.5,
    10**400,
    float("nan"),
    float("inf"),
    "",
    "F1",
    [],
    [[]],
    [None],
    {},
    {"name": 1},
]


def damaged(data, random):
    """The bytes after one accident."""
    i, j = sorted(random.randrange(len(data) + 1) for _ in range(2))
    junk = random.choice(JUNK).encode()
    words, lines = re.split(rb"([,=\r\n]+)", data), data.splitlines(keepends=True)
    words[random.randrange(0, len(words), 2)] = junk
    return random.choice(
        [
            *[b"".join(words)] * 5,
            data[:i],
            data[:i] + data[j:],
            data[:j] + data[i:],
            data[:i] + junk + data[i:],
            data[:i] + random.randbytes(1) + data[i + 1 :],
            b"".join(random.sample(lines, len(lines))),
            data.decode("latin-1").encode("utf-16")[: 2 * j + 1],
        ]
    )


def outcome(read, source):
    try:
        case = read(source)
    except CaseError as error:
        return str(error)
    assert from_dict(json.loads(json.dumps(to_dict(case), allow_nan=False))) == case
    return None


@pytest.mark.parametrize(("seed", "fixture"), [(0, FORMAT_1), (1, FORMAT_2), (2, FORMAT_2)])
@pytest.mark.slow
def test_damaged_files_end_in_a_case_or_an_error_that_names_a_file(tmp_path, seed, fixture):
    random, folder = Random(seed), village_folder(tmp_path, fixture)
    book = openpyxl.Workbook()
    for row in csv.reader(io.StringIO((folder / "depots.csv").read_text("utf-8-sig"))):
        book.active.append(row)
    book.save(folder / "depots.xlsx")
    (folder / "depots.csv").unlink()
    sound = {path: path.read_bytes() for path in sorted(folder.iterdir())}
    messages = []
    for _ in range(100):
        victims = random.choices(list(sound), k=random.randint(1, 3))
        for path in victims:
            path.write_bytes(damaged(path.read_bytes(), random))
        messages.append(outcome(load_case, folder))
        for path in victims:
            path.write_bytes(sound[path])
    lines = [line for message in filter(None, messages) for line in message.splitlines()]
    assert len(lines) > 50
    assert [line for line in lines if not line.startswith(str(folder)) or len(line) > 600] == []


@pytest.mark.slow
def test_damaged_plain_data_ends_in_a_case_or_an_error():
    random, messages = Random(0), []
    for _ in range(400):
        data = node = to_dict(LATER)
        while True:
            key = random.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not isinstance(node[key], dict | list) or random.random() < 0.2:
                break
            node = node[key]
        node[key] = random.choice(VALUES)
        messages.append(outcome(from_dict, data))
    assert 200 < sum(map(bool, messages)) < 400
