//! `lpforms`.

use liblp::access::AccessChange;
use liblp::alert::{AlertChange, Subject};
use liblp::form::Form;
use liblp::name::Keyword;
use liblp::protocol::{FormAnswer, FormOperation, Forms, Source, Warnings};
use liblp::sheets::Overlays;
use liblp::{Name, Problem, Result};
use lpforms::definition::{self, Parsed};
use lpqueue::{event, listing};
use lpspool::config::Transaction;

use super::{Admin, edits};
use crate::service::Service;
use crate::{groups, memberships};

pub fn forms(admin: &Admin, Forms { name, operation }: Forms) -> Result<FormAnswer> {
    let service = admin.service;
    let _turn = service.configuring();
    let defines = matches!(operation, FormOperation::Change { definition: Some(_), .. });
    let mut warnings = Warnings::new();
    if matches!(operation, FormOperation::Change { .. }) {
        let names = match name.check_unreserved() {
            Ok(()) => vec![name.clone()],
            Err(_) => service.catalogue(|catalogue| catalogue.forms.keys().cloned().collect()),
        };
        names.iter().try_for_each(|name| edits::form(service, name, &mut warnings))?;
    }
    let forms: Vec<Form> = service.catalogue(|catalogue| {
        let all = catalogue.forms.values().map(|form| (**form).clone());
        match (name.keyword(), &operation) {
            (Some(Keyword::All), _) => Ok(all.collect()),
            (Some(Keyword::Any), FormOperation::Change { .. }) if !defines => {
                Ok(all.filter(|form| form.alert.is_none()).collect())
            }
            _ if defines && !catalogue.forms.contains_key(&name) => {
                name.check_unreserved().map(|()| vec![Form::new(name.clone())])
            }
            _ => catalogue.form(&name).map(|form| vec![(**form).clone()]),
        }
    })?;
    match operation {
        FormOperation::List => {
            let with_pattern = |form: Form| {
                lpspool::config::read_pattern(&form.name, &service.paths)
                    .map(|pattern| (form, pattern))
            };
            Ok(FormAnswer {
                forms: forms.into_iter().map(with_pattern).collect::<Result<_>>()?,
                warnings,
            })
        }
        FormOperation::Delete => delete(service, &forms).map(|()| FormAnswer::default()),
        FormOperation::Change { definition, overlays, paper, users, alert } => {
            let definition = definition.map(|source| Definition { source, overlays, paper });
            warnings.extend(change(admin, &name, forms, definition.as_ref(), &users, &alert)?);
            Ok(FormAnswer { forms: Vec::new(), warnings })
        }
    }
}

fn delete(service: &'static Service, forms: &[Form]) -> Result<()> {
    forms.iter().try_for_each(|form| listing::check_form_unused(service, &form.name))?;
    let mut transaction = service.config.begin();
    forms.iter().for_each(|form| transaction.put(format!("forms/{}", form.name), None));
    transaction.commit()?;
    forms.iter().for_each(|form| service.reconfigure(event::PutForm(form.name.clone(), None)));
    Ok(())
}

/// What `-F` and `-P` have given.
struct Definition {
    source: Source,
    overlays: Overlays,
    paper: Option<Name>,
}

impl Definition {
    fn apply(&self, form: &mut Form, transaction: &mut Transaction) -> Result<Parsed> {
        let parsed = definition::apply(form, &self.source.content, &self.source.name.to_string())?;
        if let Some(paper) = &self.paper {
            form.paper = (!paper.is_none()).then(|| paper.into());
        }
        for name in form.sheets.overlays.values_mut() {
            if let Some(content) = self.overlays.get(name) {
                *name = transaction.put_overlay(&form.name, content);
            }
        }
        Ok(parsed)
    }
}

fn change(
    admin: &Admin,
    named: &Name,
    mut forms: Vec<Form>,
    definition: Option<&Definition>,
    users: &[AccessChange],
    alert: &AlertChange,
) -> Result<Warnings> {
    let service = admin.service;
    let (mut transaction, mut warnings) = (service.config.begin(), Warnings::new());
    for form in &mut forms {
        let parsed = definition.map(|it| it.apply(form, &mut transaction)).transpose()?;
        users.iter().try_for_each(|list| groups::apply(&mut form.users, list))?;
        alert.apply(&mut form.alert, &admin.caller.user.login)?;
        let old = service.catalogue(|catalogue| catalogue.forms.get(&form.name).cloned());
        let pattern = parsed.as_ref().and_then(|parsed| parsed.pattern.as_ref());
        transaction.put_form(old.as_deref(), form, pattern, alert);
        warnings = parsed.map(|parsed| parsed.warnings).unwrap_or_default();
    }
    transaction.commit()?;
    if forms.is_empty() {
        warnings.push(Problem::note("There is no form to change."));
    }
    forms.iter().for_each(|form| memberships::adopt(service, &form.users));
    let subjects: Vec<_> = forms.iter().map(|form| Subject::Form(form.name.clone())).collect();
    forms
        .into_iter()
        .for_each(|form| service.reconfigure(event::PutForm(form.name.clone(), Some(form))));
    warnings.extend(super::quieten(service, alert, named, &subjects));
    Ok(warnings)
}
