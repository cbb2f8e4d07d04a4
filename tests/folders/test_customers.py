import pytest
from case_samples import VILLAGE, complaints, loaded, village_folder

import restorekit as rk
from restorekit.case.parts import Customers
from restorekit.case.what_if import break_line
from restorekit.folders.json_form import to_dict
from restorekit.studies.fingerprint import fingerprint

TABLE = "bus,count\n7,1200\nCafé Müller,1\nNA,35\n"
PEOPLED = VILLAGE.replace(customers=[Customers("7", 1200), Customers("Café Müller", 1), Customers("NA", 35)])


def with_file(tmp_path, text, name="customers.csv"):
    folder = village_folder(tmp_path)
    (folder / name).write_text(text, "utf-8")
    return folder


@pytest.mark.parametrize("header", ["bus,count", "Bus,Customers", "bus,Number of customers"])
def test_customers_are_read(tmp_path, header):
    assert loaded(with_file(tmp_path, TABLE.replace("bus,count", header))) == (PEOPLED, [])


def test_customers_last_through_saving_and_every_what_if(tmp_path):
    assert rk.load_case(PEOPLED.save(tmp_path / "case")) == PEOPLED
    assert rk.load_case(VILLAGE.save(tmp_path / "case", overwrite=True)) == VILLAGE
    result = rk.simulate(PEOPLED, rk.Priority(), physics="islands")
    assert rk.Result.load(result.save(tmp_path / "result.json")).saidi_minutes == result.saidi_minutes > 0
    changed = break_line(PEOPLED, "L4"), PEOPLED.replace(crews=5), rk.storm(PEOPLED, faults=2)
    assert {case.customers for case in changed} == {PEOPLED.customers}


@pytest.mark.slow
def test_a_study_tells_cases_apart_by_their_customers_and_gives_saidi():
    assert "customers" not in to_dict(VILLAGE)
    assert fingerprint(PEOPLED, {}) != fingerprint(VILLAGE, {})
    runs = rk.study(PEOPLED, {"base": rk.Priority()}, seeds=[3], physics="islands")
    assert runs.saidi_minutes[0] == rk.simulate(PEOPLED, rk.Priority(), 3, "islands").saidi_minutes


def test_wrong_rows_are_named(tmp_path):
    assert complaints(with_file(tmp_path, "bus,count\n7,2.5\nNA,-1\nnowhere,3\nNA,4\n")) == [
        "customers.csv, row 2: count is 2.5; write a whole number, 0 or more",
        "customers.csv, row 3: count is -1; write a whole number, 0 or more",
        "customers.csv, row 4: bus 'nowhere' is not among the buses; correct it, or add it there",
        "customers.csv, row 5: 'NA' is listed twice; add up its counts in one row",
    ]


def test_customers_without_load_and_load_without_customers_are_warned_of(tmp_path):
    _, (no_load, no_row) = loaded(with_file(tmp_path, TABLE.replace("NA,", "007,")))
    assert "nothing uses the customers at bus 007" in no_load
    assert "SAIDI leaves out bus NA" in no_row


@pytest.mark.parametrize("name", ["customers.csv", "customer.csv", "customers.ods"])
def test_a_folder_with_its_own_list_of_customers_still_opens_and_keeps_it(tmp_path, name):
    folder = with_file(tmp_path, own := "bus,name,phone\n7,Mill,555\n", name)
    case, [warning] = loaded(folder)
    assert case == VILLAGE
    assert warning.startswith(f"{name}: not read")
    case.save(folder, overwrite=True)
    if name == "customers.csv":
        with pytest.raises(FileExistsError, match="customers.csv is not a table"):
            PEOPLED.save(folder, overwrite=True)
    assert (folder / name).read_text("utf-8") == own
