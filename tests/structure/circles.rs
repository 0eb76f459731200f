//! Finds circles among the modules that share a parent.
//!
//! To its siblings a module includes everything below it. A parent and its children may use each
//! other, but a name that the parent only imports counts as a use of the module it comes from.

use std::collections::{BTreeMap, BTreeSet};

use crate::modules::{Crate, Words, made_up};

/// For each module, the siblings that it uses, each with the places where it does.
type Uses<'a> = BTreeMap<&'a [String], BTreeMap<&'a [String], BTreeSet<String>>>;

/// Follows one path through modules, imports and globs.
struct Resolver<'a> {
    modules: &'a Crate,
    /// The modules that the path leads through, ending with the one that defines its item.
    visited: Vec<&'a [String]>,
    /// The lookups under way, since imports can refer to each other.
    pending: Vec<(&'a [String], &'a str)>,
}

enum Found<'a> {
    Module(&'a [String]),
    Item,
}

impl<'a> Resolver<'a> {
    /// `None` for what is not of this crate. Only `use` can end in the name of a module.
    fn path(&mut self, from: &'a [String], path: &'a [String], is_use: bool) -> Option<Found<'a>> {
        let mut module = from;
        for (index, name) in path.iter().enumerate() {
            module = match name.as_str() {
                "crate" => &[],
                "self" => module,
                "super" => module.split_last()?.1,
                _ => match self.name(module, name, is_use || index + 1 < path.len())? {
                    Found::Module(next) => next,
                    Found::Item => return Some(Found::Item),
                },
            };
            self.visited.push(module);
        }
        Some(Found::Module(module))
    }

    fn name(&mut self, at: &'a [String], name: &'a str, may_be_module: bool) -> Option<Found<'a>> {
        let child: Words = [at, &[name.into()]].concat();
        if may_be_module && let Some((child, _)) = self.modules.get_key_value(&child) {
            return Some(Found::Module(child));
        }
        if self.modules[at].defined.contains(name) {
            return Some(Found::Item);
        }
        if self.pending.contains(&(at, name)) {
            return None;
        }
        self.pending.push((at, name));
        let found = self.import(at, name, may_be_module);
        self.pending.pop();
        found
    }

    fn import(
        &mut self,
        at: &'a [String],
        name: &'a str,
        may_be_module: bool,
    ) -> Option<Found<'a>> {
        let imports = &self.modules[at].imports;
        if let Some((_, path)) = imports.iter().find(|(alias, _)| alias == name) {
            return self.path(at, path, may_be_module);
        }
        let before = self.visited.len();
        for (_, path) in imports.iter().filter(|(alias, _)| alias == "*") {
            if let Some(Found::Module(source)) = self.path(at, path, true)
                && let Some(found) = self.name(source, name, may_be_module)
            {
                return Some(found);
            }
            self.visited.truncate(before);
        }
        None
    }
}

fn uses_among_siblings(modules: &Crate) -> Uses<'_> {
    let mut uses = Uses::new();
    for (from, module) in modules {
        let imports = module.imports.iter().map(|(_, path)| (path, true));
        for (path, is_use) in imports.chain(module.mentions.iter().map(|path| (path, false))) {
            let mut resolver = Resolver { modules, visited: Vec::new(), pending: Vec::new() };
            resolver.path(from, path, is_use);
            for to in resolver.visited {
                if let Some(fork) = from.iter().zip(to).position(|(one, other)| one != other) {
                    let places = uses.entry(&from[..=fork]).or_default().entry(&to[..=fork]);
                    // A lone name only repeats its import, unless it comes by a glob.
                    let shown = if is_use || path.len() > 1 { &path[..] } else { &[] };
                    places.or_default().insert(format!("{} {}", module.file, shown.join("::")));
                }
            }
        }
    }
    uses
}

fn reachable<'a>(uses: &Uses<'a>, start: &'a [String]) -> BTreeSet<&'a [String]> {
    let (mut reached, mut stack) = (BTreeSet::new(), vec![start]);
    while let Some(module) = stack.pop() {
        let used = uses.get(module).into_iter().flat_map(BTreeMap::keys);
        stack.extend(used.filter(|next| reached.insert(**next)));
    }
    reached
}

/// A report on each set of siblings that all reach each other: their names, then each use.
pub fn find(modules: &Crate) -> Vec<String> {
    let uses = uses_among_siblings(modules);
    let reach: BTreeMap<_, _> = uses.keys().map(|&from| (from, reachable(&uses, from))).collect();
    let circle_of = |module| -> Vec<&[String]> {
        let leads_back = |other: &&[String]| reach.get(other).is_some_and(|it| it.contains(module));
        reach[module].iter().copied().filter(leads_back).collect()
    };
    let circles: BTreeSet<_> = uses.keys().copied().map(circle_of).collect();
    let report = |circle: &Vec<&[String]>| {
        let names: Vec<_> = circle.iter().map(|module| module.join("::")).collect();
        let mut text = format!("{}: circle of {}", modules[&vec![]].file, names.join(", "));
        for from in circle {
            for (to, places) in uses[from].iter().filter(|(to, _)| circle.contains(to)) {
                let (paths, files): (Vec<_>, Vec<_>) =
                    places.iter().map(String::as_str).partition(|it| !it.ends_with(' '));
                let places = if paths.is_empty() { files } else { paths }.join(", ");
                text += &format!("\n    {} -> {}: {places}", from.join("::"), to.join("::"));
            }
        }
        text
    };
    circles.iter().filter(|circle| !circle.is_empty()).map(report).collect()
}

fn circles_in(text: &str) -> Vec<String> {
    let names = |report: &String| report.lines().next().unwrap().replace("lib.rs: circle of ", "");
    find(&made_up(&[("lib.rs", text)])).iter().map(names).collect()
}

#[test]
fn every_way_of_naming_a_sibling_closes_a_circle() {
    for code in [
        "use crate::b;",
        "use crate::{b::{self as other}};",
        "use super::{Own, b::{f, B as C}};",
        "use crate::b::*;",
        "fn f() { use crate::b::B; }",
        "fn f(_: Vec<super::b::B>) {}",
        "fn f() { S { ..crate::b::f() } }",
        r#"fn f() { println!("{}", crate::b::f()); }"#,
        "macro_rules! m { () => { $crate::b::f() } }",
        "#[arg(value_parser = crate::b::f)] struct S;",
        "mod deep { use super::super::b::B; }",
        "use crate::B;",
        "use crate::Renamed;",
        "use crate::f;",
        "use super::*; fn g() -> B {}",
        "use crate as root; fn g() { root::b::f() }",
    ] {
        let text = format!(
            "pub use b::{{B, B as Renamed}}; pub use b::*; struct Own;
            mod a {{ pub struct A; {code} }}
            mod b {{ use crate::a::A; pub struct B; pub fn f() {{}} }}"
        );
        assert_eq!(circles_in(&text), ["a, b"], "{code}");
    }
}

#[test]
fn what_is_no_use_of_a_sibling_closes_none() {
    for code in [
        "use crate::Own;",
        "fn f() { crate::b() }",
        "use other::b::B;",
        "use super::*; fn f(own: Own) { own.B }",
        "#[cfg(test)] mod tests { use crate::b::B; }",
        "#[cfg(test)] mod tests;",
        "/// See [`crate::b::B`].\nconst TEXT: &str = \"crate::b::B\";",
    ] {
        let text = format!(
            "pub use b::B; struct Own(a::A); fn b() {{}}
            mod a {{ pub struct A; {code} }} mod b {{ use crate::a::A; pub struct B; }}"
        );
        assert_eq!(circles_in(&text), [""; 0], "{code}");
    }
}

#[test]
fn long_and_nested_circles_are_found_without_their_bystanders() {
    let text = "mod a { use crate::b; } mod b { use crate::c; } mod c { use crate::{a, d}; }
        mod d { mod x { use super::y; } mod y { use crate::d::x; } } mod e { use crate::a; }";
    assert_eq!(circles_in(text), ["a, b, c", "d::x, d::y"]);
}

#[test]
fn a_folder_is_one_module_to_its_siblings() {
    let modules = made_up(&[
        ("lib.rs", "mod a; mod b;"),
        ("a/mod.rs", "pub mod x; mod y;"),
        ("a/x.rs", "pub struct X;"),
        ("a/y.rs", "use crate::b::z::Z;"),
        ("b.rs", "pub mod z; use crate::a::x::X;"),
        ("b/z.rs", "pub struct Z;"),
    ]);
    let report = "lib.rs: circle of a, b\n    a -> b: a/y.rs crate::b::z::Z\n    b -> a: b.rs crate::a::x::X";
    assert_eq!(find(&modules), [report]);
}
