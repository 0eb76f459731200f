use std::process::Command;

use super::*;

fn run(pipeline: &str) -> String {
    let script = format!("echo input | {pipeline}");
    let output = Command::new("bash").args(["--posix", "-o", "pipefail", "-c", &script]).output();
    let output = output.unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{pipeline}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn with_template(replacement: &str) -> FilterTable {
    let definition = format!(
        "Input types: a\nOutput types: b\nCommand: cat >/dev/null; v=V; printf '[%s]'\n\
         Options: MODES m\\(.*\\) = {replacement}"
    );
    define(&table(""), "f", definition).unwrap()
}

#[test]
fn a_value_is_one_unchanged_word_in_any_quoting() {
    for (replacement, before, after) in [
        (r"\1", "", ""),
        (r"-t\1.", "-t", "."),
        (r"'<\1>'", "<", ">"),
        (r#""it's \1""#, "it's ", ""),
        (r#"'"'\1\\'"#, "\"", "'"),
        (r"$v\1", "V", ""),
        (r#""$v\1""#, "V", ""),
        (r#""${v}\1""#, "V", ""),
        (r"\\\1", "\\", ""),
        (r#""$(printf %s \1)""#, "", ""),
        (r#""$(printf %s "\1")""#, "", ""),
    ] {
        let table = with_template(replacement);
        for value in [
            "",
            "plain",
            "a  b",
            "it's",
            "\"; echo no; \"",
            "$(echo no) `echo no` $v \\",
            "* ~ # é",
        ] {
            let pipeline =
                Job { modes: &[&format!("m{value}")], ..job("a", "", "b") }.pipeline(&table);
            assert_eq!(run(&pipeline), format!("[{before}{value}{after}]"), "{pipeline}");
        }
    }
}

#[test]
fn only_plain_values_enter_backquotes_and_arithmetic() {
    for replacement in [r"`echo \1`", r"$((\1))", r"${unset:-\1}", r"$'\1'"] {
        let table = with_template(replacement);
        assert_eq!(run(&Job { modes: &["m42"], ..job("a", "", "b") }.pipeline(&table)), "[42]");
        let problem = Job { modes: &["m4 2"], ..job("a", "", "b") }.plan(&table).unwrap_err();
        assert!(problem.cause.starts_with("Filter \"f\": Can't put \"4 2\""), "{problem}");
    }
}

#[test]
fn compound_commands_are_one_stage() {
    for command in [
        "echo head; cat",
        "echo head && cat;",
        "false || { echo head; cat; }",
        "sed '1i head' # it's a comment",
        "case x in x) echo head; cat;; esac",
    ] {
        let table = table(&format!(":::a:f:b:slow:{command}:\n:::b:g:c:slow:tr a-z A-Z:"));
        assert_eq!(run(&job("a", "", "c").pipeline(&table)), "HEAD\nINPUT\n", "{command}");
    }
}

#[test]
fn an_open_quote_cannot_swallow_the_next_stage() {
    let problem = job("a", "", "b").plan(&table(":::a:f:b:slow:echo it's:")).unwrap_err();
    assert!(problem.cause.contains("leaves a quote open"), "{problem}");
}

#[test]
fn the_manuals_first_example_works() {
    let manual = include_str!("../../../docs/filters.md");
    let definition = manual.split("END").nth(1).unwrap().trim_start_matches('\'');
    let table = define(&FilterTable::factory(), "upper", definition).unwrap();
    let upper = Job { modes: &["upper"], ..job("simple", "", "simple") };
    assert_eq!(run(&upper.pipeline(&table)), "INPUT\n");
}
