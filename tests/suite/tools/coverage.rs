//! What counts as covered, and the reports.

use lictor::testing::Fixture;

use super::{Folder, assert_has, fixture};

const SET: &str = "set 's' first-applicable for action == 'read'
policy 'adults' permit
where var age = subject + 1;
  age > 18;
  resource != '</table><script>';
policy 'others' deny
";
const ADULT: &str = r#"{"version": 1, "cases": [{"name": "adult",
    "request": {"subject": 30, "action": "read"}, "expect": {"decision": "permit"}}]}"#;

/// Of sets, policies and conditions.
fn counts(fixture: &Fixture) -> [(usize, usize); 3] {
    let coverage = fixture.coverage();
    [coverage.sets(), coverage.policies(), coverage.conditions()]
        .map(|it| (it.covered(), it.total()))
}

#[test]
fn sets_policies_and_both_ways_of_conditions_add_up() {
    let fixture = fixture(&[("a.sapl", SET)]);
    for (request, expected) in [
        (r#"{"action": "write"}"#, [(0, 1), (0, 2), (0, 4)]),
        (r#"{"action": "read", "subject": null}"#, [(1, 1), (0, 2), (0, 4)]),
        (r#"{"action": "read", "subject": 30}"#, [(1, 1), (1, 2), (2, 4)]),
        (r#"{"action": "read", "subject": 3}"#, [(1, 1), (2, 2), (3, 4)]),
    ] {
        _ = fixture.when(request);
        assert_eq!(counts(&fixture), expected, "{request}");
    }
}

#[test]
fn role_policies_count_and_an_overruled_grant_does_not() {
    let text = "grant role reader read doc\ndeny role reader read doc if Locked() && Late()\n\
                grant user ann role reader\ngrant user bob role reader";
    let fixture = fixture(&[("a.spdl", text)]);
    let request = r#"{"subject": {"principals": [{"type": "user", "name": "ann"}]}, "action": "read", "resource": "doc"}"#;
    let locked = fixture.given().function("Locked", true);
    locked.clone().function("Late", true).when(request).expect_deny();
    assert_eq!(counts(&fixture), [(0, 0), (2, 4), (2, 4)]);
    locked.function("Late", false).when(request).expect_permit();
    assert_eq!(counts(&fixture), [(0, 0), (3, 4), (3, 4)]);
}

#[test]
fn an_unknown_is_neither_true_nor_false() {
    let fixture = fixture(&[("a.peel", "*permit(*gt(*dyn(*key(age)), #int(17)))")]);
    fixture.when("{}").expect_indeterminate();
    assert_eq!(counts(&fixture), [(0, 0), (0, 1), (0, 2)]);
    fixture.when(r#"{"request": {"age": 3}}"#).expect_not_applicable();
    fixture.when(r#"{"request": {"age": 30}}"#).expect_permit();
    assert_eq!(counts(&fixture), [(0, 0), (1, 1), (2, 2)]);
}

#[test]
fn what_an_algorithm_tests_is_no_condition() {
    let fixture = fixture(&[(
        "a.sapl",
        "set 's' only-one-applicable policy 'a' permit policy 'b' deny action == 1",
    )]);
    fixture.when("{}").expect_permit();
    assert_eq!(counts(&fixture), [(1, 1), (1, 2), (0, 0)]);
}

#[test]
fn a_threshold_fails_the_run_and_the_gaps_are_listed() {
    let folder = Folder::of(&[("a.sapl", SET), ("a.test.json", ADULT)]);
    assert_eq!(
        folder.run("test", &["--min-sets=100", "--min-policies=50", "--min-conditions=50%"]).0,
        0
    );
    assert_eq!(folder.run("test", &["--min-conditions=50.1"]).0, 1);
    assert_eq!(folder.run("test", &["--min-sets=NaN"]).0, 2);
    let (code, printed) = folder.run("test", &["--min-policies=51"]);
    assert_eq!(code, 1);
    assert_has(
        &printed,
        &[
            "the coverage of policies is 1/2 50.0%, below 51%",
            "a.sapl:4: never false: age > 18",
            "a.sapl:6: policy never applied: others",
        ],
    );
}

fn report(option: &str) -> String {
    let folder = Folder::of(&[("a&b.sapl", SET), ("a.test.json", ADULT)]);
    assert_eq!(folder.run("test", &[option, &folder.path("report")]).0, 0);
    folder.read("report")
}

#[test]
fn lcov_has_functions_branches_and_lines() {
    assert_eq!(
        report("--lcov").replace('\n', " "),
        "TN: SF:a&b.sapl FN:1,s #1 FNDA:1,s #1 FN:2,adults #2 FNDA:1,adults #2 FN:6,others #3 \
         FNDA:0,others #3 FNF:3 FNH:2 BRDA:4,0,0,1 BRDA:4,0,1,0 BRDA:5,0,0,1 BRDA:5,0,1,0 BRF:4 \
         BRH:2 DA:1,1 DA:2,1 DA:4,1 DA:5,1 DA:6,0 LF:5 LH:4 end_of_record "
    );
}

#[test]
fn sonar_has_lines_with_their_branches() {
    assert_has(
        &report("--sonar"),
        &[
            r#"<file path="a&amp;b.sapl">"#,
            r#"<lineToCover lineNumber="4" covered="true" branchesToCover="2" coveredBranches="1"/>"#,
            r#"<lineToCover lineNumber="6" covered="false"/>"#,
        ],
    );
}

#[test]
fn the_page_colours_lines_and_keeps_policy_text_text() {
    let page = report("--html");
    assert_has(&page, &[r#""covered"><td>2<"#, r#""partial"><td>4<"#, r#""missed"><td>6<"#]);
    assert_has(&page, &["&lt;/table&gt;&lt;script&gt;", ">a&amp;b.sapl<"]);
    assert!(!page.contains("<script"));
}

#[test]
fn a_report_that_cannot_be_written_is_an_error() {
    let folder = Folder::of(&[("a.sapl", SET), ("a.test.json", ADULT)]);
    let (code, printed) = folder.run("test", &["--html", &folder.path("a.sapl/index.html")]);
    assert_eq!(code, 2);
    assert_has(&printed, &["cannot write `a.sapl/index.html`"]);
}
