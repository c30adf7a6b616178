//! Parses one user-defined value of the `[values]` table.

use paneld_config::section::{Section, check_encoding, number, wrong_value_message};
use paneld_core::Fault;
use paneld_core::user_text::quoted;
use toml::de::DeValue;

use super::command;
use super::quantities::{ANY_NUMBER, LONG_TIME, SHORT_TIME, time};
use super::values::Values;
use super::{Disk, Origin, Share, Value, resolve_path};

/// The keys that say where a value comes from. A value must have exactly one of them.
const ORIGINS: [&str; 7] = ["file", "command", "follow", "disk", "mount", "interface", "value"];
/// The keys that a value accepts besides its origin.
const OTHER_KEYS: [&str; 10] = [
    "every",
    "timeout",
    "ok_status",
    "max_age",
    "json",
    "match",
    "scale",
    "offset",
    "decimals",
    "words",
];
/// Two sample definitions of a value, for error messages.
const EXAMPLE: &str = "{ file = \"/run/level\" } or { command = [\"mpc\", \"current\"] }";
/// The maximum length of a replacement text in a value's `words` table. A longer text is refused.
const MAX_WORD_BYTES: usize = 256;

/// Parses the value called `name` in `all`, the `[values]` table. `dependents` names the values
/// being parsed that derive from this one, so that a cycle can be detected.
pub fn read(all: &Section<'_>, name: &str, dependents: &[&str]) -> Result<Value, Fault> {
    let (written, offset) = all.user_value(name).ok_or_else(|| all.fault(name, "it is missing"))?;
    let table =
        written.as_table().ok_or_else(|| all.fault(name, wrong_value_message(written, EXAMPLE)))?;
    if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c)) {
        return Err(all.fault(name, "name it with letters, digits, _ and - only"));
    }
    let section = Section::new(all.document, "values", name, offset, table);
    section.refuse_unknown_keys(&[&ORIGINS[..], &OTHER_KEYS].concat())?;
    let mut value = base_value(all, &section, dependents)?;
    refuse_inapplicable_keys(&section, &value.origin)?;

    value.every = time(&section, "every", SHORT_TIME)?.unwrap_or(value.every);
    value.timeout = time(&section, "timeout", SHORT_TIME)?.unwrap_or(value.timeout);
    value.max_age = time(&section, "max_age", LONG_TIME)?.or(value.max_age);
    value.ok_status = section.read("ok_status", statuses)?.unwrap_or(value.ok_status);
    if let Some(path) = section.text("json", |path| Ok(path.to_owned()))? {
        value.pick.set_path(&path);
    }
    if let Some((pattern, _)) = section.user_value("match") {
        let pattern =
            pattern.as_str().ok_or_else(|| wrong_value_message(pattern, "text in single quotes"));
        let set = pattern.and_then(|pattern| value.pick.set_pattern(pattern));
        set.map_err(|why| section.fault("match", why))?;
    }
    let scale = section.number("scale", ANY_NUMBER)?;
    let offset = section.number("offset", ANY_NUMBER)?;
    if scale.is_some() || offset.is_some() {
        let scale = scale.unwrap_or(1.0);
        let offset = offset.unwrap_or(0.0);
        // A derived value is scaled on top of the scaling of the value that it derives from.
        let (first_scale, first_offset) = value.scale_and_offset.unwrap_or((1.0, 0.0));
        value.scale_and_offset = Some((first_scale * scale, first_offset * scale + offset));
    }
    value.decimals = section.integer("decimals", 0..=6)?.or(value.decimals);
    value.words = section.read("words", words)?.unwrap_or_default();
    Ok(value)
}

/// Returns the value that the section's origin key defines, before its other keys are applied. For
/// `value = "NAME"` that is a renamed copy of the other value.
fn base_value(
    all: &Section<'_>,
    section: &Section<'_>,
    dependents: &[&str],
) -> Result<Value, Fault> {
    let given: Vec<&str> = ORIGINS.into_iter().filter(|key| section.overrides(key)).collect();
    let [key] = given[..] else {
        let origins = ORIGINS.join(", ");
        return Err(section.fault("", format!("give it just one of {origins}, like {EXAMPLE}")));
    };
    let text = || section.required(key, section.text(key, |text| Ok(text.to_owned()))?, "\"cpu\"");
    let origin = match key {
        "command" => Origin::Command(command::words(section, key)?),
        "follow" => Origin::Follow(command::words(section, key)?),
        "file" => Origin::File(resolve_path(section, &text()?)),
        "disk" | "mount" => {
            let disk =
                Disk { path: resolve_path(section, &text()?), is_mount_point: key == "mount" };
            Origin::Disk(disk, Share::Percent)
        }
        "interface" if text()?.contains('/') => {
            return Err(section.fault(key, "write its name, like \"eth0\" (`ip link` lists them)"));
        }
        "interface" => Origin::Address(Some(text()?)),
        _ => {
            let other = other_value(all, section, &text()?, dependents)?;
            return Ok(Value { name: section.name.into(), ..other });
        }
    };
    Ok(Value::plain(section.name, origin))
}

/// Returns the value called `name`, which `section` derives from, and fails on a cycle. A built-in
/// name always means the built-in value here, so that a user-defined value can derive from the
/// built-in one that it replaces.
fn other_value(
    all: &Section<'_>,
    section: &Section<'_>,
    name: &str,
    dependents: &[&str],
) -> Result<Value, Fault> {
    let mut known = Values::built_in();
    let base_name = name.split('.').next().unwrap_or(name);
    if known.find(name).is_err() {
        let dependents = [dependents, &[section.name]].concat();
        if dependents.contains(&base_name) {
            let problem =
                format!("{} would be made from itself; name another value", quoted(base_name));
            return Err(section.fault("value", problem));
        }
        if all.overrides(base_name) {
            known.add(read(all, base_name, &dependents)?);
        } else {
            // Add a dummy for each user-defined value, so that the error can suggest its name.
            for defined in all.keys() {
                known.add(Value::plain(defined, Origin::Host));
            }
        }
    }
    let index = known.find(name).map_err(|why| section.fault("value", why))?;
    Ok(known[index].clone())
}

/// Fails if `section` has a key that makes no sense for a value of this `origin`.
fn refuse_inapplicable_keys(section: &Section<'_>, origin: &Origin) -> Result<(), Fault> {
    let is_command = matches!(origin, Origin::Command(_) | Origin::Follow(_));
    let has_age = matches!(origin, Origin::File(_) | Origin::Follow(_));
    let rules: [(bool, &[&str], &str); 6] = [
        (!is_command, &["timeout", "ok_status"], "only a command takes this"),
        (!has_age, &["max_age"], "only a file or a followed command has an age"),
        (!origin.gives_output(), &["json", "match"], "only a file or a command has output"),
        (origin.is_only_text(), &["scale", "offset", "decimals"], "this value is not a number"),
        (matches!(origin, Origin::Follow(_)), &["every"], "each line is read as it comes"),
        (matches!(origin, Origin::Clock(_)), &["words"], "a time takes a format, like {time:%H}"),
    ];
    for (applies, keys, why) in rules {
        if applies {
            section.refuse(keys, why)?;
        }
    }
    Ok(())
}

/// Parses `ok_status`, a non-empty list of exit statuses from 0 to 255.
fn statuses(list: &DeValue<'_>) -> Result<Vec<i32>, String> {
    let wrong =
        |value| wrong_value_message(value, "a list of exit statuses from 0 to 255, like [0, 3]");
    let items = list.as_array().filter(|items| !items.is_empty()).ok_or_else(|| wrong(list))?;
    let status = |item| {
        let status = number(item).filter(|n| n.fract() == 0.0 && (0.0..=255.0).contains(n));
        status.map(|status| status as i32).ok_or_else(|| wrong(item))
    };
    items.iter().map(|item| status(item.get_ref())).collect()
}

/// Parses a `words` table into pairs of a reading and the text to show in its place.
fn words(table: &DeValue<'_>) -> Result<Vec<(String, String)>, String> {
    let wrong =
        |value| wrong_value_message(value, "a table like { 0 = \"shut\", \"0.5\" = \"ajar\" }");
    let mut words = Vec::new();
    for (reading, word) in table.as_table().ok_or_else(|| wrong(table))? {
        let word = word.get_ref().as_str().ok_or_else(|| wrong(word.get_ref()))?;
        check_encoding(word).and(check_encoding(reading.get_ref()))?;
        if word.len() > MAX_WORD_BYTES {
            return Err(format!(
                "{} is over {MAX_WORD_BYTES} bytes long; shorten it",
                quoted(word)
            ));
        }
        words.push((reading.get_ref().trim().into(), word.into()));
    }
    Ok(words)
}
