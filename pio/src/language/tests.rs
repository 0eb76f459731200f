use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const GIVEN: &str = "::ss::IJKLMN\n::_w::80\n::_s::Courier\n::_L::+\n::kv::a=1;b=22;\n::em::\n::at::x@y\"z\n::cm::echo %I_s\n";

fn flags(words: &str) -> Flags {
    crate::flags::parse(
        &words.split('|').filter(|word| !word.is_empty()).map(Into::into).collect::<Vec<_>>(),
    )
    .unwrap()
    .0
}

/// Evaluates `value` as the attribute `st`. Flags are separated by `|`.
fn expansion(value: &str, words: &str) -> Result<Expansion> {
    let definition = Definition::parse(format!("{GIVEN}::st::{value}").as_bytes(), "test")?;
    let (flags, paths) = (flags(words), Paths::under(Path::new("/nonexistent"))?);
    let mut input = &b"input"[..];
    let mut evaluator = Evaluator::new(&definition, &flags, &paths);
    evaluator.input = Some(&mut input);
    for (name, value) in [(b'1', "/tmp/a b"), (b'2', "2"), (b'A', "0"), (b'B', "512")] {
        evaluator.automatic.insert(name, Expansion::from_job(value.as_bytes()));
    }
    evaluator.attribute(b"st")
}

#[track_caller]
fn check(rows: &[(&str, &str, &str)]) {
    for (value, words, expected) in rows {
        assert_eq!(decode::lossy(&expansion(value, words).unwrap().bytes()), *expected, "{value}");
    }
}

#[test]
fn arithmetic_and_logic() {
    check(&[
        ("%{5}%{6}%+%d", "", "11"),
        ("%{12}%{3}%-%d", "", "9"),
        ("%{2}%{3}%*%d", "", "6"),
        ("%{6}%{2}%/%d", "", "3"),
        ("%{17}%{9}%m%d", "", "8"),
        ("%{2}%{2}%=%d%{2}%{3}%=%d", "", "10"),
        ("%{2}%{3}%>%d%{2}%{3}%<%d", "", "01"),
        ("%{0}%!%d%{1}%!%d%{2}%!%d", "", "100"),
        ("%{6}%{3}%&%d", "", "2"),
        ("%{6}%{3}%|%d", "", "7"),
        ("%{6}%{3}%^%d", "", "5"),
        ("%{-1}%~%d", "", "0"),
        ("%{1}%{0}%/%d%d%Gzz%d", "", "000"),
    ]);
}

#[test]
fn output_formats() {
    check(&[
        ("ABC%Lss%dDEFG", "", "ABC6DEFG"),
        ("ABC%Lst%dDEFG", "", "ABC3DEFG"),
        ("%{243}%4d", "", "0243"),
        ("%{243}%2d", "", "43"),
        ("%{-243}%5d %{-243}%1d %{2147483647}%9d", "", "-0243 - 147483647"),
        ("%'A'%{1}%+%c", "", "B"),
        ("%{16706}%h%{16706}%a", "", "ABBA"),
        ("%G_L%d%%", "", "1%"),
        ("%G_L%d", "-L!", "0"),
    ]);
}

#[test]
fn conditions_loops_and_variables() {
    check(&[
        ("%?%{1}%t%{2}%e%{3}%;%d", "", "2"),
        ("%?%{0}%ta%e%{0}%tb%e%{1}%t%?%{0}%tc%ed%;%ee%;f", "", "df"),
        ("%{3}%Pn%wn%gn%d%;", "", "321"),
        ("%Zn%wnX%;", "", "X"),
        ("%{2}%Pa%wa%?%ga%{1}%=%t%{2}%Pb%wb.%;%e-%;%;", "", "-.."),
        ("%?%S_s%\"Courier\"%=%tyes%eno%;", "", "yes"),
        ("%?%S_s%\"Courier\"%=%tyes%eno%;", "-sGothic", "no"),
    ]);
}

#[test]
fn including_extracting_and_running() {
    check(&[
        ("%I[ss,_w]%I@0", "", "IJKLMN80"),
        ("%#kv\"b=@;\"", "", "22"),
        ("%#kv\"@;\"|%#kv\"1;@\"|%#kv\"c=@\"|%#em\"@\"", "", "a=1|b=22;||"),
        ("%#kv\"[%I_s]=2*@$\"", "-sb", ";"),
        ("%#at\"x\"@\"@\"\"\"\"", "", "y"),
        ("%`cm", "", "Courier"),
        ("%`cm", "-s$(id)", "$(id)"),
        ("%`\"echo \\\"a  b\\\"\"", "", "a  b"),
        ("%x-%x", "", "in-pu"),
    ]);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "font").unwrap();
    check(&[("<%D_F>", &format!("-F{}", file.path().display()), "<font>")]);
}

#[test]
fn the_jobs_flags() {
    check(&[
        ("%I_w/%o%I_w%r/%I_w", "-w132", "132/80/132"),
        ("%Cw%d%Cs%d", "-w132", "10"),
        ("x%F[sw]", "-w132", "x -w 132"),
        ("x%fcw", "-w132", "x -c132"),
        ("%f!w", "-w132", "132"),
        ("%F!w%Uw%U[st]", "-w|132", "132"),
        ("%I_w", "-w%Iss", "%Iss"),
        ("x%v[ABC]%vyB", "", "x -B512 -y512"),
        ("%Fhh", "-ha\\'b", " -h a\\'b"),
    ]);
    for bare in ["-hit's", "-h\"", "-h\\\\'"] {
        assert!(expansion("%Fhh", bare).unwrap_err().remedy.contains("backslash"));
    }
}

#[test]
fn flag_values_stay_one_shell_word_wherever_they_land() {
    let value = "printf '[%%s]' %I_s \"%I_s\" '%I_s'%fxs %#_s\"a@\" %G_w%c %I@1";
    let text = expansion(value, "-sa; $(id) `id` *|-w59").unwrap().shell_text().unwrap();
    let output = crate::shell::command(&text, &Paths::under(Path::new("/nonexistent")).unwrap())
        .output()
        .unwrap();
    let word = "a; $(id) `id` *";
    assert_eq!(
        decode::lossy(&output.stdout),
        format!("[{word}][{word}][{word}][-x{word}][{}][;][/tmp/a b]", &word[1..])
    );
}

#[test]
fn cycles_endless_loops_and_bad_escapes_are_errors() {
    for (value, cause) in [
        (
            "%Ist",
            "attribute st: Attributes include each other in a cycle, or more than 64 deep (st > st).",
        ),
        ("%{2}%Pn%wn%{2}%Pn%;", "limit of 1000000 steps"),
        ("%{999}%Pn%wn%`\"true\"%;", "limit of 100 commands"),
        ("%`\"yes\"", "limit of 16 MiB"),
        ("50%y", "Bad escape \"%y\"."),
        ("%\"a\"%d", "A string is used as a number."),
    ] {
        let problem = expansion(value, "").unwrap_err();
        assert!(problem.cause.contains(cause), "{value}: {problem}");
    }
    assert!(
        check_syntax(b"%?%t").is_err()
            && check_syntax(b"%;%?").is_err()
            && check_syntax(b"%?%t%wa%;%e%;").is_ok()
    );
}

/// A laser printer's page, from the paper source and size to lines and columns.
const LASER: &str =
    "::_l::%IwY\n::_w::%IwX\n::_Q::%IwQ\n::_O::3\n::_u::1\n::_v::6\n::_W::!\n::_z::0\n::_p::10
::sz::0=1;1=1;2=1;3=3;4=3;
::Wu::%?%CO%G_O%{1}%=%&%t%?%G_u%{2}%>%t4%e0%;%e%I_u%;
::wQ::%#sz\"%IWu=@;\"
::pJ::1=2400;2=2400;3=1999;4=2330;5=2025;
::pK::1=3200;2=4100;3=2935;4=3407;5=3050;
::eJ::1=1012;2=1012;3=1087;4=1149;5=1763;6=1928;
::wJ::%?%GWu%{3}%<%t%#pJ\"%I_Q=@;\"%e%#eJ\"%I_Q=@;\"%;
::wK::%#pK\"%I_Q=@;\"
::wY::%?%G_z%{2}%m%t%GwJ%e%GwK%;%G_v%*%{300}%/%d
::wP::%?%G_p%{17}%=%t171%e%I_p0%;
::wX::%?%G_z%{2}%m%t%GwK%e%GwJ%;%GwP%*%{3000}%G_W%{1}%+%*%/%d
";

#[test]
fn page_length_and_width_follow_the_flags() {
    let (definition, paths) = (
        Definition::parse(LASER.as_bytes(), "laser").unwrap(),
        Paths::under(Path::new("/x")).unwrap(),
    );
    for (words, expected) in [
        ("-z1|-p12", &[1, 1, 48, 128][..]),
        ("", &[1, 1, 64, 80]),
        ("-z2", &[1, 1, 64, 80]),
        ("-z3", &[1, 1, 48, 106]),
        ("-p12", &[1, 1, 64, 96]),
        ("-p17", &[1, 1, 64, 136]),
        ("-z1|-p17", &[1, 1, 48, 182]),
        ("-v8", &[1, 1, 85, 80]),
        ("-W+", &[1, 1, 64, 40]),
        ("-Q2", &[1, 1, 82, 80]),
        ("-Q4", &[1, 1, 68, 77]),
        ("-Q4|-z1|-p12", &[1, 1, 46, 136]),
        ("-z1|-l60|-w100", &[1, 1, 60, 100]),
        ("-u2", &[2, 1, 64, 80]),
        ("-O1", &[0, 1, 64, 80]),
        ("-O1|-u2", &[0, 1, 64, 80]),
        ("-O3|-u2", &[2, 1, 64, 80]),
        ("-u3|-z1", &[3, 3, 21]),
        ("-O1|-u3|-z1", &[4, 3, 21]),
    ] {
        let flags = flags(words);
        let mut evaluator = Evaluator::new(&definition, &flags, &paths);
        let found = [b"Wu", b"wQ", b"_l", b"_w"].map(|name| evaluator.number(name).unwrap());
        assert_eq!(&found[..expected.len()], expected, "{words}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_value_ends_within_its_bounds(value in "(%([-+*/m=<>&|^!~?te;dchaoprz]|[PgZw]a|[IGLS](ss|st|_w)|\\{-?[0-9]{1,3}\\}|[1-9]d|[Ff]ww)|x){0,30}") {
        prop_assert!(expansion(&value, "-w9").map_or(true, |expansion| expansion.length() <= MOST_OUTPUT));
    }
}
