//! Reads a crate's modules: what each defines, imports and mentions.
//!
//! It works on tokens, not on a syntax tree, so that macro calls are read like any other code.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

/// The words of a Rust path, such as `["crate", "a", "B"]`.
pub type Words = Vec<String>;

/// Modules by their path below the crate's root.
pub type Crate = BTreeMap<Words, Module>;

/// What a module's code says, apart from its child modules and its `#[cfg(test)]` items.
#[derive(Default)]
pub struct Module {
    pub file: String,
    /// The names of its items.
    pub defined: BTreeSet<String>,
    /// Each path that `use` brings in, with the name it gets, which is `*` for a glob.
    pub imports: Vec<(String, Words)>,
    /// Every path outside `use`, lone names included.
    pub mentions: BTreeSet<Words>,
    /// Its `pub` structs, enums and traits that have no doc comment.
    pub undocumented: Vec<String>,
}

#[derive(PartialEq)]
enum Token {
    /// A name, a keyword, a literal, `::`, or one other mark.
    Word(String),
    Group(Delimiter, Vec<Token>),
}

use Token::{Group, Word};

fn tokens(stream: TokenStream) -> Vec<Token> {
    let (mut trees, mut tokens) = (stream.into_iter().peekable(), Vec::new());
    let is_colon = |tree: &TokenTree| matches!(tree, TokenTree::Punct(it) if it.as_char() == ':');
    while let Some(tree) = trees.next() {
        tokens.push(match &tree {
            TokenTree::Group(group) => Group(group.delimiter(), self::tokens(group.stream())),
            TokenTree::Punct(mark)
                if is_colon(&tree)
                    && mark.spacing() == Spacing::Joint
                    && trees.next_if(is_colon).is_some() =>
            {
                Word("::".into())
            }
            _ => Word(tree.to_string()),
        });
    }
    tokens
}

/// Empty for a group, or past the end.
fn word(tokens: &[Token], index: usize) -> &str {
    if let Some(Word(word)) = tokens.get(index) { word } else { "" }
}

fn is_name(word: &str) -> bool {
    word.starts_with(|first: char| first.is_alphabetic() || first == '_')
}

/// The tokens of the item that starts `tokens`.
fn item(tokens: &[Token]) -> &[Token] {
    let is_last = |token: &Token| match token {
        Word(word) => word == ";",
        Group(delimiter, _) => *delimiter == Delimiter::Brace,
    };
    tokens.split_inclusive(is_last).next().unwrap_or_default()
}

fn read_use(tree: &[Token], prefix: &[String], imports: &mut Vec<(String, Words)>) {
    for branch in tree.split(|token| matches!(token, Word(it) if it == ",")) {
        let words = (0..branch.len()).map(|index| word(branch, index));
        let names = words.take_while(|it| *it != "as").filter(|it| is_name(it));
        let mut path: Words = prefix.iter().cloned().chain(names.map(String::from)).collect();
        match branch.last() {
            Some(Group(_, inner)) => read_use(inner, &path, imports),
            Some(Word(last)) if last == "self" => {
                path.pop();
                imports.extend(path.last().cloned().map(|name| (name, path.clone())));
            }
            Some(Word(last)) => imports.push((last.clone(), path)),
            None => {}
        }
    }
}

struct Reader<'a> {
    read: &'a dyn Fn(&Path) -> Option<String>,
    modules: Crate,
}

/// Where the tokens being read stand.
#[derive(Clone, Copy)]
struct Place<'a> {
    module: &'a [String],
    file: &'a Path,
    /// Where the files of child modules are.
    folder: &'a Path,
    /// Not inside a function, an `impl` or any other brackets.
    is_top: bool,
}

impl Reader<'_> {
    fn module(&mut self, place: Place) -> &mut Module {
        let new = || Module { file: place.file.display().to_string(), ..Module::default() };
        self.modules.entry(place.module.to_vec()).or_insert_with(new)
    }

    fn read_file(&mut self, place: Place) {
        let name = place.file.display();
        let text = (self.read)(place.file).unwrap_or_else(|| panic!("{name} can't be read"));
        let stream = text.parse().unwrap_or_else(|error| panic!("{name}: {error}"));
        self.read_tokens(&tokens(stream), place);
    }

    fn read_child(&mut self, name: &str, body: Option<&Token>, parent: Place) {
        let (module, folder) = ([parent.module, &[name.into()]].concat(), parent.folder.join(name));
        let place = Place { module: &module, folder: &folder, is_top: true, ..parent };
        if let Some(Group(_, body)) = body {
            return self.read_tokens(body, place);
        }
        let file = folder.with_extension("rs");
        let file = if (self.read)(&file).is_some() { file } else { folder.join("mod.rs") };
        self.read_file(Place { file: &file, ..place });
    }

    fn read_tokens(&mut self, mut rest: &[Token], place: Place) {
        self.module(place);
        let mut has_doc = false;
        while let Some(first) = rest.first() {
            let mut taken = 1;
            let is_documented = std::mem::take(&mut has_doc);
            match (word(rest, 0), word(rest, 1), rest.get(1)) {
                ("#", _, Some(Group(_, attribute))) => {
                    taken = 2;
                    let test = Group(Delimiter::Parenthesis, vec![Word("test".into())]);
                    if *attribute == [Word("cfg".into()), test] {
                        taken += item(&rest[2..]).len();
                    } else {
                        has_doc = is_documented || word(attribute, 0) == "doc";
                        self.read_tokens(attribute, Place { is_top: false, ..place });
                    }
                }
                ("mod", name, _) if is_name(name) => {
                    taken = item(rest).len();
                    self.read_child(name, rest.get(2), place);
                }
                ("use", next, _) if next != "<" => {
                    taken = (0..rest.len()).find(|&at| word(rest, at) == ";").unwrap_or(1);
                    read_use(&rest[1..taken], &[], &mut self.module(place).imports);
                }
                ("pub", next, _) => {
                    let at = if next == "unsafe" { 2 } else { 1 };
                    let (kind, name) = (word(rest, at), word(rest, at + 1));
                    let is_type = matches!(kind, "struct" | "enum" | "trait") && is_name(name);
                    if is_type && !is_documented {
                        self.module(place).undocumented.push(format!("{kind} {name}"));
                    }
                }
                ("const" | "enum" | "fn" | "static" | "struct" | "trait" | "type", name, _) => {
                    if place.is_top {
                        self.module(place).defined.insert(name.into());
                    }
                }
                (".", ".", _) => taken = 2,
                // A field, a method, or the rest of a path that starts with a type.
                ("." | "::", name, _) if is_name(name) => taken = 2,
                (name, ..) if is_name(name) => {
                    let mut path = vec![name.to_owned()];
                    while word(rest, taken) == "::" && is_name(word(rest, taken + 1)) {
                        path.push(word(rest, taken + 1).into());
                        taken += 2;
                    }
                    self.module(place).mentions.insert(path);
                }
                _ => {
                    if let Group(_, inner) = first {
                        self.read_tokens(inner, Place { is_top: false, ..place });
                    }
                }
            }
            rest = &rest[taken..];
        }
    }
}

/// The crate whose `lib.rs` or `main.rs` is `root`. `read` gives a file's text.
pub fn load(root: &Path, read: &dyn Fn(&Path) -> Option<String>) -> Crate {
    let mut reader = Reader { read, modules: Crate::new() };
    let folder = root.parent().unwrap();
    reader.read_file(Place { module: &[], file: root, folder, is_top: true });
    reader.modules
}

/// A crate made of `files`, given by name and text. The first is its root.
pub fn made_up(files: &[(&str, &str)]) -> Crate {
    let find = |path: &Path| files.iter().find(|(name, _)| path == Path::new(name));
    load(Path::new(files[0].0), &|path| find(path).map(|(_, text)| text.to_string()))
}

#[test]
fn public_types_without_a_doc_comment_are_noted() {
    let text = "//! The module.\npub struct A; /// B.\n#[derive(Debug)] pub struct B;
        // Not a doc comment.\n#[derive(Debug)] pub enum C {} pub unsafe trait D {}
        pub(crate) struct E; struct F; #[cfg(test)] mod tests { pub struct G; }";
    let modules = made_up(&[("lib.rs", text)]);
    assert_eq!(modules[&vec![]].undocumented, ["struct A", "enum C", "trait D"]);
}
