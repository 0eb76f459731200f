//! Finds the line of `lpsched.toml` for a mistake that shows only when a setting is used.

use std::path::{Path, PathBuf};

use liblp::Problem;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The line of each value that is text.
#[derive(Clone, Debug, Default)]
pub struct SettingLines {
    path: PathBuf,
    values: Vec<Value>,
}

#[derive(Clone, Debug)]
struct Value {
    /// Such as `mail.relay`.
    key: String,
    text: String,
    is_in_list: bool,
    line: usize,
}

pub fn line_at(file: &str, offset: usize) -> usize {
    file.get(..offset).unwrap_or_default().matches('\n').count() + 1
}

impl SettingLines {
    pub fn new(path: &Path, file: &str) -> Self {
        let mut lines = Self { path: path.into(), values: Vec::new() };
        for (key, value) in DeTable::parse(file).iter().flat_map(Spanned::get_ref) {
            lines.add(key.get_ref(), value, false, file);
        }
        lines
    }

    fn add(&mut self, key: &str, value: &Spanned<DeValue>, is_in_list: bool, file: &str) {
        match value.get_ref() {
            DeValue::Table(table) => table.iter().for_each(|(inner, value)| {
                self.add(&format!("{key}.{}", inner.get_ref()), value, false, file)
            }),
            DeValue::Array(list) => list.iter().for_each(|item| self.add(key, item, true, file)),
            DeValue::String(text) => {
                let line = line_at(file, value.span().start);
                self.values.push(Value {
                    key: key.into(),
                    text: text.to_string(),
                    is_in_list,
                    line,
                });
            }
            _ => {}
        }
    }

    /// Puts a line in front of a problem with the settings under `section`: that of the value
    /// which it quotes, or else of the key which it names.
    pub fn locate(&self, section: &str, problem: Problem) -> Problem {
        let values = || self.values.iter().filter(|it| it.key.split('.').next() == Some(section));
        // A file's name follows its directory, and a domain a login.
        let is_quoted = |value: &&Value| {
            let forms = ['"', '/', '@'].map(|before| format!("{before}{}\"", value.text));
            forms.iter().any(|form| problem.cause.contains(form))
        };
        let named_in = |text: &str| {
            let words = || text.split(|c: char| !c.is_alphanumeric() && c != '_');
            let is_named =
                |it: &&Value| words().any(|word| it.key.rsplit('.').next() == Some(word));
            values().filter(|value| !value.is_in_list).find(is_named)
        };
        let found = values().find(is_quoted).or_else(|| named_in(&problem.cause));
        match found.or_else(|| named_in(&problem.remedy)) {
            Some(value) => problem.at(format_args!("{}, line {}", self.path.display(), value.line)),
            None => problem,
        }
    }
}
