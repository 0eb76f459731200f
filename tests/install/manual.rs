//! Man pages and completions.

use crate::assert_has_all;
use crate::support::{Service, assert_has};

fn written() -> Service {
    let scratch = Service::unstarted("");
    scratch.ok("./sysvlp manual share; ./sysvlp manual --classic share");
    scratch
}

#[test]
fn every_command_has_a_clean_page_with_its_flags_and_an_example() {
    let scratch = written();
    let faults = scratch.ok(r#"./sysvlp link --helpers all
        for name in $(ls all) check import link manual sandbox; do
            page=$(echo share/man/man?/sysvlp-$name.?)
            grep -q '^\.EX' $page && ! grep -A1 '^\.EX' $page | grep -q '^$' || echo "$name has no example"
            for flag in $(./sysvlp $name --help | sed -n 's/^  *-\([A-Za-z]\)[ ,].*/\1/p' | sort -u); do
                grep -qF -e "\\-$flag" $page || echo "$name lacks -$flag"
            done
        done
        for name in $(ls bin); do ls share/man/man?/$name.? >/dev/null; done
        mandoc -Tlint -Wwarning share/man/man?/* | grep -v 'missing date' || true"#);
    assert_eq!(faults, "");
    let page = |name: &str| {
        scratch.ok(&format!("mandoc -Tascii -Owidth=300 share/man/man?/{name} | col -b"))
    };
    assert_has_all(
        &page("sysvlp-lpstat.1"),
        &["sysvlp lpstat [OPTIONS]", "-W <WHICH>", "AIX DIALECT"],
    );
    assert_has(&page("enable.1"), "also a builtin");
    assert_has_all(&page("sysvlp.1"), &["sysvlp-lpenable(1)", "sysvlp-import(8)", "qconfig(5)"]);
    assert_has_all(
        &page("lpsched.toml.5"),
        &["limits.job_size", "Default: \"256GiB\"", "log_level = \"info\""],
    );
}

#[test]
fn shells_complete_commands_and_flags() {
    let scratch = written();
    let offered = |command: &str, words: &str| {
        scratch.ok(&format!(
            r#"bash -c '. share/bash-completion/completions/{command}; COMP_WORDS=({command} {words})
            COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _{command} {command} ${{COMP_WORDS[-1]}} ${{COMP_WORDS[-2]}}; echo ${{COMPREPLY[*]}}'"#
        ))
    };
    assert_eq!(offered("sysvlp", "impo"), "import\n");
    assert_eq!(offered("sysvlp", "import --dr"), "--dry-run\n");
    assert_eq!(offered("lpstat", "-W co"), "completed\n");
    scratch.ok("for file in share/bash-completion/completions/*; do bash -n $file; done
        for file in share/zsh/vendor-completions/*; do zsh -n $file; done");
}
