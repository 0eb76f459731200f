//! What OpenLDAP's `cn=config` needs: the schemas, two access rules, and a limit that allows paged
//! searches.

use liblp::console::Console;
use liblp::name::join;

use super::naming_contexts;
use crate::connection::{Connection, Scope};
use crate::entry::Entry;
use crate::failure::{Kind, Outcome, Tolerate};
use crate::schema::{Schema, schemas};
use crate::tree::{self, Tree};

/// What slapd allows until the first access rule is written.
const DEFAULT_RULE: &str = "to * by * read";

/// What a server's configuration still lacks.
#[derive(Default)]
pub struct Needs {
    schemas: Vec<Schema>,
    /// Values to add to the database that holds the tree.
    database: Entry,
    is_guessed: bool,
}

/// Other users who bind, such as a replica's, go on to the site's own rules.
fn rules(tree: &Tree) -> [String; 2] {
    let dn = quoted(tree);
    [
        format!("to dn.base={dn} attrs=userPassword by anonymous auth by self none by users break"),
        format!("to dn.subtree={dn} by dn.base={dn} write by anonymous none by users break"),
    ]
}

/// Without this, the size limit counts all the pages of a search together.
fn limit(tree: &Tree) -> String {
    format!("dn.base={} size.prtotal=unlimited", quoted(tree))
}

fn quoted(tree: &Tree) -> String {
    format!("\"{}\"", tree.root().replace("\\\"", "\\22"))
}

/// slapd keeps numbered values in their order, and puts them before those that it has.
fn in_order(values: impl IntoIterator<Item = String>) -> impl Iterator<Item = String> {
    values.into_iter().enumerate().map(|(place, value)| format!("{{{place}}}{value}"))
}

fn missing_schemas(connection: &mut Connection) -> Outcome<Vec<Schema>> {
    let root = connection.read("", &["subschemaSubentry"])?.unwrap_or_default();
    let dn = root.value("subschemaSubentry").unwrap_or("cn=Subschema");
    let known = connection.read(dn, &["objectClasses"])?.unwrap_or_default();
    let is_known = |schema: &Schema| {
        let name = format!("'{}'", schema.marker_class);
        known.values("objectClasses").iter().any(|class| class.contains(&name))
    };
    Ok(schemas().into_iter().filter(|schema| !is_known(schema)).collect())
}

fn schema_entry(schema: &Schema) -> Entry {
    Entry::new(format!("cn={},cn=schema,cn=config", schema.name))
        .with("objectClass", ["olcSchemaConfig"])
        .with("cn", [schema.name])
        .with("olcAttributeTypes", &schema.attributes)
        .with("olcObjectClasses", in_order(schema.classes.clone()))
}

impl Needs {
    /// `None` if this connection may not read the configuration.
    pub fn read(connection: &mut Connection, tree: &Tree) -> Outcome<Option<Self>> {
        let wanted = ["olcDatabase", "olcSuffix", "olcAccess", "olcLimits"];
        let found = connection.search("cn=config", Scope::OneLevel, "(olcDatabase=*)", &wanted);
        let found =
            found.tolerate(Kind::Denied).tolerate(Kind::Missing)?.flatten().unwrap_or_default();
        let holds_tree = |database: &&Entry| {
            database.values("olcSuffix").iter().any(|suffix| tree::is_within(tree.root(), suffix))
        };
        let Some(database) = found.iter().find(holds_tree) else { return Ok(None) };
        let has = |attribute, wanted: &str| {
            let wanted = tree::comparable(wanted);
            database
                .values(attribute)
                .iter()
                .any(|value| tree::comparable(value).ends_with(&wanted))
        };
        let mut more = Entry::new(&database.dn);
        if !rules(tree).iter().all(|rule| has("olcAccess", rule)) {
            let frontend = found.iter().filter(|it| it.has("olcDatabase", "{-1}frontend"));
            let is_open = frontend.chain([database]).all(|it| it.values("olcAccess").is_empty());
            let kept = is_open.then(|| DEFAULT_RULE.to_owned());
            more.set("olcAccess", in_order(rules(tree).into_iter().chain(kept)));
        }
        if !has("olcLimits", &limit(tree)) {
            more.set("olcLimits", in_order([limit(tree)]));
        }
        Ok(Some(Self { schemas: missing_schemas(connection)?, database: more, is_guessed: false }))
    }

    /// For a connection that may not read the configuration. slapd lists its suffixes in the
    /// order of its databases.
    pub fn infer(connection: &mut Connection, tree: &Tree, has_rules: bool) -> Outcome<Self> {
        let mut database = Entry::default();
        if !has_rules {
            let suffixes = naming_contexts(connection)?;
            let place = suffixes.iter().position(|suffix| tree::is_within(tree.root(), suffix));
            database =
                Entry::new(format!("olcDatabase={{{}}}mdb,cn=config", place.unwrap_or(0) + 1))
                    .with("olcAccess", in_order(rules(tree)))
                    .with("olcLimits", in_order([limit(tree)]));
        }
        Ok(Self { schemas: missing_schemas(connection)?, database, is_guessed: !has_rules })
    }

    pub fn is_empty(&self) -> bool {
        self.schemas.is_empty() && self.database.is_empty()
    }

    /// Adds what is missing, and returns a description of each change.
    pub fn apply(&self, connection: &mut Connection) -> Outcome<Vec<String>> {
        let mut done = Vec::new();
        for schema in &self.schemas {
            connection.add(&schema_entry(schema))?;
            done.push(format!("loaded the schema {}", schema.name));
        }
        connection.extend(&self.database)?;
        done.extend(
            (!self.database.is_empty()).then(|| format!("added rules to {}", self.database.dn)),
        );
        Ok(done)
    }

    pub fn write_ldif(&self, console: &mut Console) {
        for schema in &self.schemas {
            console.line(format_args!("dn: {}\nchangetype: add", schema_entry(schema).dn));
            console.line(format_args!("objectClass: olcSchemaConfig\ncn: {}", schema.name));
            console.line(lines("olcAttributeTypes", &schema.attributes));
            console.line(format_args!("{}\n", lines("olcObjectClasses", &schema.classes)));
        }
        if self.is_guessed {
            console.line(format_args!(
                "# To confirm the database: slapcat -n 0 -a '(olcSuffix=*)'\n\
                 # If it has no olcAccess yet, add \"{{2}}{DEFAULT_RULE}\" to keep it readable."
            ));
        }
        if !self.database.is_empty() {
            console.line(format_args!("dn: {}\nchangetype: modify", self.database.dn));
            for attribute in ["olcAccess", "olcLimits"] {
                if let values @ [_, ..] = self.database.values(attribute) {
                    console.line(format_args!("add: {attribute}\n{}\n-", lines(attribute, values)));
                }
            }
            console.line("");
        }
    }
}

fn lines(attribute: &str, values: &[String]) -> String {
    join(values.iter().map(|value| format!("{attribute}: {value}")), "\n")
}
