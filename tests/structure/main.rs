//! Checks the workspace's sources against the layout rules of docs/architecture.md.

mod circles;
mod floors;
mod modules;
mod workspace;

use std::sync::LazyLock;

use workspace::Member;

static MEMBERS: LazyLock<Vec<Member>> = LazyLock::new(workspace::members);

#[track_caller]
fn assert_none(offenders: &[String], remedy: &str) {
    assert!(offenders.is_empty(), "\n{}\n{remedy}", offenders.join("\n"));
}

#[test]
fn no_modules_use_each_other_in_a_circle() {
    let crates = MEMBERS.iter().flat_map(|member| &member.crates);
    let found: Vec<_> = crates.flat_map(circles::find).collect();
    assert_none(&found, "Move what the modules share into one that uses none of them.");
}

#[test]
fn crates_use_only_what_their_floor_allows() {
    let check = |member: &Member| floors::check(&member.name, &member.uses);
    let found: Vec<_> = MEMBERS.iter().flat_map(check).collect();
    assert_none(&found, "The floors are listed in tests/structure/floors.rs.");
}

#[test]
fn every_public_type_has_a_doc_comment() {
    let modules = MEMBERS.iter().flat_map(|member| &member.crates).flat_map(|it| it.values());
    let found: Vec<_> = modules
        .flat_map(|module| module.undocumented.iter().map(|it| format!("{}: {it}", module.file)))
        .collect();
    assert_none(&found, "Say in a line what each of these is.");
}
