from station.analysis import Result
from station.results.report.tables import ReportTable
from station.results.report.wording import findings


def test_a_table_too_wide_for_the_terminal_is_turned():
    table = ReportTable("", "", ["Test", "Subjects"], [False, True], [["a", "24"]])
    assert table.as_text(14) == "Test  Subjects\na           24"
    assert table.as_text(13) == "Test       a\nSubjects  24"
    assert table.as_text(5) == table.as_text(14)


def test_those_who_fail_a_rule_and_still_count_are_named_as_kept():
    result = Result()
    result.summary |= {"kind": "traces", "screen": "pearson", "rejected": ["1"]}
    result.summary |= {"pearson_rejected": ["1"], "bt500_rejected": ["1", "8"]}
    assert dict(findings(result)) == {
        "Rejected in screening": "1",
        "Failed the BT.500 rule, but kept": "8",
    }
