//! The small files of printers, classes and forms: each written and read side by side.
//!
//! A file is written only if what it says changes, and then keeps its comments.

use std::collections::BTreeSet;
use std::path::Path;

use bstr::ByteSlice;
use liblp::access::AccessList;
use liblp::alert::{Alert, AlertAction, AlertChange};
use liblp::class::Class;
use liblp::form::Form;
use liblp::login::{self, Login};
use liblp::paths::Paths;
use liblp::printer::Printer;
use liblp::priority::PriorityLimits;
use liblp::profile::{self, Profile};
use liblp::protocol::{AlignmentPattern, Warnings};
use liblp::sheets::{self, SheetFiles};
use liblp::{Name, Problem, Result, Text, decode, list};
use lpfilter::FilterTable;
use lpforms::definition;

use super::{Comments, Transaction, printer_file};
use crate::disk::{self, PRIVATE};

const OVERLAY_PREFIX: &str = "overlay-";

pub fn lines(items: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Vec<u8> {
    items.into_iter().flat_map(|item| [item.as_ref(), b"\n"].concat()).collect()
}

/// Reads a hand-editable file through `parse`, naming the file in any problem.
pub fn read_with<T>(path: &Path, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<Option<T>> {
    let file = disk::read_if_present(path)?;
    file.map(|file| parse(&decode::normalise(&file)).map_err(|problem| problem.at(path.display())))
        .transpose()
}

/// For a file that its printer or form can do without.
fn or_warn<T>(read: Result<Option<T>>, loss: &str, warnings: &mut Warnings) -> Option<T> {
    let warn = |it: Problem| warnings.push(Problem { cause: format!("{} {loss}", it.cause), ..it });
    read.map_err(warn).ok().flatten()
}

fn read_names(path: &Path) -> Result<Option<Vec<Name>>> {
    read_with(path, |file| list::read_file(file, |item| item.to_string().parse()))
}

impl Transaction<'_> {
    pub fn put_text(&mut self, path: String, content: &[u8], comments: Comments) {
        let content = comments.carry_over(&self.current(&path), content);
        self.put(path, Some(content));
    }

    /// `None` removes the file. So does an empty list, unless `may_be_empty` or it has comments.
    fn put_list(&mut self, path: String, items: Option<&[Text]>, may_be_empty: bool) {
        let content = items.map(|items| list::rewrite(&self.current(&path), items));
        self.put(path, content.filter(|content| may_be_empty || !content.is_empty()));
    }

    /// `prefix` is followed by `allow` and `deny`. Neither file means nobody.
    pub(super) fn put_access(&mut self, prefix: &str, old: Option<&AccessList>, new: &AccessList) {
        if old == Some(new) {
            return;
        }
        let deny = format!("{prefix}deny");
        let has_deny_file = !list::rewrite(&self.current(&deny), &new.deny).is_empty();
        self.put_list(format!("{prefix}allow"), new.allow.as_deref(), has_deny_file);
        self.put_list(deny, Some(&new.deny), new.allow.is_none());
    }

    pub fn put_alert(
        &mut self,
        directory: &str,
        old: Option<&Alert>,
        new: Option<&Alert>,
        change: &AlertChange,
    ) {
        let [script, timing] = ["sh", "vars"].map(|it| format!("{directory}/alert.{it}"));
        let Some(new) = new else {
            // There may be a script that could not be read.
            if old.is_some() || change.is("none") {
                [script, timing].into_iter().for_each(|path| self.put(path, None));
            }
            return;
        };
        if old.is_none_or(|old| old.action != new.action) {
            // A command may hold a password.
            self.put_with_mode(script, PRIVATE, lines([new.action.to_command()]));
        }
        let numbers = |alert: &Alert| (alert.threshold, alert.repeat_minutes);
        if old.map(numbers) != Some(numbers(new)) {
            let is_plain = *new == Alert::once(new.action.clone());
            let content = format!("{}\n{}\n", new.threshold, new.repeat_minutes);
            self.put(timing, (!is_plain).then(|| content.into_bytes()));
        }
    }

    pub fn put_printer(&mut self, old: Option<&Printer>, new: &Printer, alert: &AlertChange) {
        let (directory, text) = (format!("printers/{}", new.name), printer_file::render(new));
        if old.is_none_or(|old| printer_file::render(old) != text) {
            self.put_text(format!("{directory}/configuration"), &text, Comments::WholeLines);
        }
        if old.is_none_or(|old| old.description != new.description) {
            let comment = (!new.description.is_empty()).then(|| lines([&new.description]));
            self.put(format!("{directory}/comment"), comment);
        }
        if old.map_or(&None, |old| &old.profile) != &new.profile {
            let file = new.profile.as_ref().map(|profile| profile.to_file());
            self.put(format!("{directory}/{}", profile::FILE_NAME), file);
        }
        self.put_access(&format!("{directory}/users."), old.map(|it| &it.users), &new.users);
        self.put_access(&format!("{directory}/forms."), old.map(|it| &it.forms), &new.forms);
        self.put_alert(&directory, old.and_then(|it| it.alert.as_ref()), new.alert.as_ref(), alert);
    }

    /// `None` removes it.
    pub fn put_login(&mut self, printer: &Name, login: Option<&Login>) {
        let path = format!("printers/{printer}/{}", login::FILE_NAME);
        match login {
            Some(login) => self.put_with_mode(path, PRIVATE, login.to_file()),
            None => self.put(path, None),
        }
    }

    pub fn put_class(&mut self, name: &Name, class: Option<&Class>) {
        let members = class.map(|class| Vec::from_iter(class.members.iter().map(Text::from)));
        self.put_list(format!("classes/{name}"), members.as_deref(), true);
        self.put_switches(name, class.map(|class| &class.switches));
        if class.is_none() {
            self.put(format!("class-settings/{name}"), None);
        }
    }

    pub fn put_default(&mut self, name: Option<&Name>) {
        self.put_list("default".into(), Some(name.map(Text::from).as_slice()), false);
    }

    /// For a destination that is being removed.
    pub fn drop_default(&mut self, name: &Name) {
        if read_default(&self.store.paths).is_ok_and(|default| default.as_ref() == Some(name)) {
            self.put_default(None);
        }
    }

    /// Returns the name of the copy, which follows from its content. It may bear a signature, so
    /// it is private.
    pub fn put_overlay(&mut self, form: &Name, content: &[u8]) -> Text {
        let name = format!("{OVERLAY_PREFIX}{}.pdf", sheets::digest(content));
        self.put_with_mode(format!("forms/{form}/{name}"), PRIVATE, content.to_vec());
        Text::cleaned(name, usize::MAX)
    }

    pub fn put_form(
        &mut self,
        old: Option<&Form>,
        new: &Form,
        new_pattern: Option<&AlignmentPattern>,
        alert: &AlertChange,
    ) {
        let directory = format!("forms/{}", new.name);
        // Together, since a comment may have been read from either file.
        if old.is_none_or(|old| definition::render(old, None) != definition::render(new, None)) {
            let text = definition::render_description(new);
            self.put_text(format!("{directory}/describe"), &text, Comments::WholeLines);
            let comment = (!new.comment.is_empty()).then(|| lines(&new.comment));
            self.put(format!("{directory}/comment"), comment);
        }
        let is_spare = |name: &&Text| {
            name.as_bytes().starts_with(OVERLAY_PREFIX.as_bytes())
                && !name.as_bytes().contains(&b'/')
                && !new.sheets.overlays.values().any(|kept| kept == *name)
        };
        let had = old.into_iter().flat_map(|old| old.sheets.overlays.values());
        for name in BTreeSet::from_iter(had.filter(is_spare)) {
            self.put(format!("{directory}/{name}"), None);
        }
        self.put_access(&format!("{directory}/"), old.map(|it| &it.users), &new.users);
        self.put_alert(&directory, old.and_then(|it| it.alert.as_ref()), new.alert.as_ref(), alert);
        let path = format!("{directory}/align_ptrn");
        match new_pattern {
            Some(pattern) if pattern.data.is_empty() => self.put(path, None),
            Some(pattern) => self.put_with_mode(path, PRIVATE, definition::render_pattern(pattern)),
            None => {}
        }
    }
}

pub(super) fn read_access(directory: &Path, prefix: &str) -> Result<AccessList> {
    let items = |file: &[u8]| list::read_file(file, Ok);
    let read = |name: &str| read_with(&directory.join(format!("{prefix}{name}")), items);
    Ok(match (read("allow")?, read("deny")?) {
        (None, None) => AccessList::NOBODY,
        (allow, deny) => AccessList { allow, deny: deny.unwrap_or_default() },
    })
}

pub fn read_alert(directory: &Path, warnings: &mut Warnings) -> Option<Alert> {
    let script = read_with(&directory.join("alert.sh"), AlertAction::from_script);
    let mut alert = Alert::once(or_warn(script, "No alert is given.", warnings)??);
    let number = |item: Text| {
        let remedy = "Write the -Q and -W of the alert, as whole numbers on two lines.";
        match item.as_bytes() {
            // The original writes -1 for a value that is not set.
            b"any" | b"once" | b"-1" => Ok(0),
            _ => item.to_string().parse().map_err(|_| Problem::bad_value("number", item, remedy)),
        }
    };
    let timing = read_with(&directory.join("alert.vars"), |file| list::read_file(file, number));
    let timing: Vec<u32> =
        or_warn(timing, "The alert is given once.", warnings).unwrap_or_default();
    alert.threshold = timing.first().map_or(1, |&count| count.max(1));
    alert.repeat_minutes = timing.get(1).copied().unwrap_or(0);
    Some(alert)
}

/// `None` for a directory without a configuration.
pub fn read_printer(
    name: Name,
    directory: &Path,
    warnings: &mut Warnings,
) -> Result<Option<Printer>> {
    let Some(mut printer) =
        read_with(&directory.join("configuration"), |file| printer_file::parse(name, file))?
    else {
        return Ok(None);
    };
    let one_line = |file: &[u8]| Ok(Text::cleaned(file.trim_ascii(), usize::MAX));
    let comment = read_with(&directory.join("comment"), one_line);
    printer.description = or_warn(comment, "It has no description.", warnings).unwrap_or_default();
    printer.users = read_access(directory, "users.")?;
    printer.forms = read_access(directory, "forms.")?;
    printer.alert = read_alert(directory, warnings);
    printer.profile = Profile::read(directory)?.map(Into::into);
    Ok(Some(printer))
}

pub fn read_form(name: Name, directory: &Path, warnings: &mut Warnings) -> Result<Option<Form>> {
    let mut form = Form::new(name);
    if read_with(&directory.join("describe"), |file| {
        definition::apply(&mut form, file, "the definition")
    })?
    .is_none()
    {
        return Ok(None);
    }
    let comment =
        |file: &[u8]| Ok(file.lines().map(|line| Text::cleaned(line, usize::MAX)).collect());
    form.comment = read_with(&directory.join("comment"), comment)?.unwrap_or(form.comment);
    form.users = read_access(directory, "")?;
    form.alert = read_alert(directory, warnings);
    Ok(Some(form))
}

pub fn read_pattern(form: &Name, paths: &Paths) -> Result<Option<AlignmentPattern>> {
    let Some(file) = disk::read_if_present(&paths.etc().join(format!("forms/{form}/align_ptrn")))?
    else {
        return Ok(None);
    };
    let headed =
        file.strip_prefix(b"Alignment pattern: ").and_then(|rest| rest.split_once_str("\n"));
    let (content_type, data) = headed.unwrap_or((b"simple", &file));
    Ok(Some(AlignmentPattern {
        content_type: decode::lossy(content_type.trim_ascii()).parse()?,
        data: data.to_vec(),
    }))
}

pub fn read_sheet_files(form: &Form, paths: &Paths) -> Result<SheetFiles> {
    let read = |name: &Text| {
        // A name that was edited in must not lead to the service's other files.
        let file = Path::new(name.as_os_str()).file_name().unwrap_or_default();
        let content = decode::read_limited(&paths.form(&form.name).join(file));
        let remedy = format!("Give the form {} its overlay again with lpforms -F.", form.name);
        Ok((name.clone(), content.map_err(|problem| Problem { remedy, ..problem })?))
    };
    let overlays = form.sheets.overlays.values().map(read).collect::<Result<_>>()?;
    Ok(SheetFiles { sheets: form.sheets.clone(), overlays })
}

pub fn read_class(name: &Name, paths: &Paths) -> Result<Option<Vec<Name>>> {
    read_names(&paths.etc().join(format!("classes/{name}")))
}

pub fn read_default(paths: &Paths) -> Result<Option<Name>> {
    Ok(read_names(&paths.etc().join("default"))?.into_iter().flatten().next())
}

/// Not yet probed for the programs that are installed.
pub fn read_filters(paths: &Paths) -> Result<FilterTable> {
    let table = paths.etc().join("filter.table");
    match disk::read_if_present(&table)? {
        Some(file) => FilterTable::parse_stored(&file, &table.to_string_lossy()),
        None => Ok(FilterTable::factory()),
    }
}

pub fn read_priorities(paths: &Paths) -> Result<Option<PriorityLimits>> {
    read_with(&paths.etc().join("users"), PriorityLimits::parse)
}

/// Editors' backups and other strays are passed over.
pub fn names_in(directory: &str, paths: &Paths) -> Vec<Name> {
    let entries = disk::entries(&paths.etc().join(directory)).into_iter();
    let names = entries.filter_map(|(name, _)| name.parse::<Name>().ok());
    names.filter(|name| name.check_unreserved().is_ok()).collect()
}
