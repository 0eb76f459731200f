//! `etc/lp/class-settings/CLASS/`, which only a class with settings of its own has.

use bstr::ByteSlice;
use liblp::class::ClassSettings;
use liblp::paths::Paths;
use liblp::{Name, Problem, Result, Text, decode};

use super::files::{read_access, read_with};
use super::{Comments, Transaction};

fn directory(class: &Name) -> String {
    format!("class-settings/{class}")
}

impl Transaction<'_> {
    pub fn put_class_settings(&mut self, class: &Name, settings: &ClassSettings) {
        let rules = settings.rules.changed_words().map(String::into_bytes);
        let options =
            bstr::join(" ", rules.chain(settings.options.iter().map(|it| it.as_bytes().into())));
        let fields = [
            ("Description", settings.description.as_bytes()),
            ("Location", settings.location.as_bytes()),
            ("Options", &options),
        ];
        let given = fields.into_iter().filter(|(_, value)| !value.is_empty());
        let text: Vec<u8> =
            given.flat_map(|(key, value)| [key.as_bytes(), b": ", value, b"\n"].concat()).collect();
        let directory = directory(class);
        self.put_text(format!("{directory}/configuration"), &text, Comments::WholeLines);
        self.put_access(&format!("{directory}/users."), None, &settings.users);
    }
}

fn parse(file: &[u8]) -> Result<ClassSettings> {
    let mut settings = ClassSettings::default();
    for (number, line) in decode::content_lines(file) {
        let (key, value) = line.split_once_str(":").unwrap_or_default();
        let value = value.trim_ascii();
        match key.trim_ascii().to_ascii_lowercase().as_slice() {
            b"description" => Text::new(value).map(|text| settings.description = text),
            b"location" => Text::new(value).map(|text| settings.location = text),
            b"options" => settings.set_options(value),
            _ => Err(Problem::bad_value(
                "line",
                Text::cleaned(line, 80),
                "Write Description:, Location: or Options:, and the value.",
            )),
        }
        .map_err(|problem| problem.at(format_args!("line {number}")))?;
    }
    Ok(settings)
}

pub fn read_class_settings(class: &Name, paths: &Paths) -> Result<ClassSettings> {
    let directory = paths.etc().join(directory(class));
    Ok(match read_with(&directory.join("configuration"), parse)? {
        Some(settings) => ClassSettings { users: read_access(&directory, "users.")?, ..settings },
        None => ClassSettings::default(),
    })
}
