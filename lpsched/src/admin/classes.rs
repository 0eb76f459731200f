//! `lpadmin -p CLASS`.

use liblp::class::Class;
use liblp::options;
use liblp::protocol::{PrinterChange, Warnings};
use liblp::rules::{self, ErrorPolicy};
use liblp::ticket::Key;
use liblp::{Name, Problem, Result};
use lpqueue::event;

use super::Admin;
use crate::{groups, memberships};

fn check_is_for_a_class(name: &Name, change: &PrinterChange) -> Result<()> {
    let PrinterChange {
        description: _,
        location: _,
        options: _,
        users: _,
        accept_and_enable: _,
        starts_as_in_cups: _,
        device: None,
        login: None,
        interface: None,
        driver: None,
        printer_types: None,
        content_types: None,
        recovery: None,
        is_login_terminal: None,
        charsets: None,
        mount_form: None,
        mount_tray: None,
        mount_wheel: None,
        trays: None,
        profile: None,
        forms,
        alert,
        join,
        leave,
    } = change
    else {
        return Err(only_for_printers(name));
    };
    let has_more = !forms.is_empty() || !join.is_empty() || !leave.is_empty();
    if has_more || *alert != Default::default() { Err(only_for_printers(name)) } else { Ok(()) }
}

fn only_for_printers(name: &Name) -> Problem {
    Problem::new(
        format!("\"{name}\" is a class."),
        "Name one of its printers; a class takes only -D, -L, -o, -u and -E.",
    )
}

fn without_effect(name: &Name, class: &Class) -> Warnings {
    let settings = &class.settings;
    let is_for_printers = |word: &options::Word| {
        let key = word.key();
        liblp::delivery::Delivery::default().set(&key, "") == Ok(true)
            || liblp::remote::RemoteSettings::has_key(&key)
            || Key::of(*word) == Some(Key::Noise)
    };
    let words = settings.options.iter().map(|it| options::Word(it.as_bytes()));
    let has_policy =
        matches!(settings.rules.error_policy, ErrorPolicy::AbortJob | ErrorPolicy::StopPrinter);
    let keys = words.filter(is_for_printers).map(|word| word.key().into_owned());
    let warning = |key: String| {
        Problem::new(
            format!("The option \"{key}\" has no effect on class \"{name}\"."),
            "Set it on its printers.",
        )
    };
    keys.chain(has_policy.then(|| "printer-error-policy".into())).map(warning).collect()
}

/// The caller holds the turn for configuring, and has taken up the edits to `class`.
pub fn configure(
    admin: &Admin,
    name: &Name,
    mut class: Class,
    change: &PrinterChange,
) -> Result<Warnings> {
    check_is_for_a_class(name, change)?;
    let (service, settings) = (admin.service, &mut class.settings);
    change.description.iter().for_each(|text| settings.description = text.clone());
    change.location.iter().for_each(|text| settings.location = text.clone());
    change.users.iter().try_for_each(|list| groups::apply(&mut settings.users, list))?;
    change.options.iter().try_for_each(|list| settings.set_options(list.as_bytes()))?;
    let words = change.options.iter().flat_map(|list| options::words(list.as_bytes()));
    let mut warnings: Warnings = words.filter_map(rules::warning).collect();
    if !change.options.is_empty() {
        warnings.extend(without_effect(name, &class));
    }
    let mut transaction = service.config.begin();
    transaction.put_class_settings(name, &class.settings);
    transaction.commit()?;
    memberships::adopt(service, &class.settings.users);
    tracing::info!(by = %admin.caller.user.login, "class {name} configured");
    service.reconfigure(event::PutClass(name.clone(), Some(class)));
    admin.intake.quotas.review(name);
    if change.accept_and_enable {
        service.reconfigure(event::SetAccepting(name.clone(), None))?;
        service.reconfigure(event::Enable(name.clone()))?;
        service.save_switches(name)?;
    }
    Ok(warnings)
}
