//! The values that pages show: the built-in ones, and those of `[values]`.

use std::path::PathBuf;
use std::time::Duration;

use paneld_core::Fault;
use paneld_core::words::{quoted, suggest};

use super::{ANY_NUMBER, path_in, seconds};
use paneld_config::section::{Section, not};

const MAX_OWN: usize = 64;
const ORIGINS: [&str; 5] = ["file", "command", "disk", "interface", "value"];
const EXAMPLE: &str = "{ file = \"/run/level\" } or { command = [\"mpc\", \"current\"] }";

/// What is told of memory or a disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Share {
    Percent,
    Used,
    Free,
    Total,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Both,
    Down,
    Up,
}

/// Where a value comes from. An interface that is `None` is that of the default route.
#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    Host,
    Address(Option<String>),
    Interface,
    Traffic(Option<String>, Way),
    Cpu,
    Load,
    Memory(Share),
    Disk(PathBuf, Share),
    Temperature,
    UnderVoltage,
    Uptime,
    /// With its usual format.
    Clock(&'static str),
    File(PathBuf),
    /// With its time limit.
    Command(Vec<String>, Duration),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    pub name: String,
    pub origin: Origin,
    pub every: Duration,
    /// It is shown as `number * scale + offset`, if either was given.
    pub scale_and_offset: Option<(f64, f64)>,
    pub decimals: Option<usize>,
}

impl Origin {
    fn usual_period(&self) -> Duration {
        Duration::from_secs(match self {
            Self::Disk(..) => 30,
            Self::Host | Self::Load | Self::Memory(_) | Self::Command(..) => 5,
            Self::Temperature | Self::UnderVoltage | Self::Traffic(..) => 2,
            _ => 1,
        })
    }

    /// Whether it is known to lie from 0 to 100.
    pub fn is_within_100(&self) -> bool {
        matches!(
            self,
            Self::Cpu
                | Self::Temperature
                | Self::Memory(Share::Percent)
                | Self::Disk(_, Share::Percent)
        )
    }

    fn is_only_text(&self) -> bool {
        matches!(self, Self::Host | Self::Address(_) | Self::Interface | Self::Clock(_))
    }

    /// What can be named after it, with a dot.
    fn parts(&self) -> Vec<(&'static str, Self)> {
        let shares = [("used", Share::Used), ("free", Share::Free), ("total", Share::Total)];
        let ways = [("down", Way::Down), ("up", Way::Up), ("traffic", Way::Both)];
        match self {
            Self::Memory(_) => shares.map(|(name, share)| (name, Self::Memory(share))).into(),
            Self::Disk(path, _) => {
                shares.map(|(name, share)| (name, Self::Disk(path.clone(), share))).into()
            }
            Self::Address(own @ Some(_)) => {
                ways.map(|(name, way)| (name, Self::Traffic(own.clone(), way))).into()
            }
            Self::Traffic(None, _) => {
                ways[..2].iter().map(|(name, way)| (*name, Self::Traffic(None, *way))).collect()
            }
            _ => Vec::new(),
        }
    }
}

fn built_in() -> [(&'static str, Origin); 13] {
    [
        ("host", Origin::Host),
        ("ip", Origin::Address(None)),
        ("interface", Origin::Interface),
        ("traffic", Origin::Traffic(None, Way::Both)),
        ("cpu", Origin::Cpu),
        ("load", Origin::Load),
        ("memory", Origin::Memory(Share::Percent)),
        ("disk", Origin::Disk("/".into(), Share::Percent)),
        ("temperature", Origin::Temperature),
        ("under_voltage", Origin::UnderVoltage),
        ("uptime", Origin::Uptime),
        ("time", Origin::Clock("%H:%M")),
        ("date", Origin::Clock("%a %-d %b")),
    ]
}

/// All that can be named. One's own come first, and so take the place of a built-in one.
pub struct Values(Vec<Value>);

impl Values {
    pub fn read(root: &Section<'_>) -> Result<Self, Fault> {
        let mut values = Self(Vec::new());
        if let Some((written, offset)) = root.written("values") {
            let table = written.as_table().ok_or_else(|| {
                root.fault("values", not(written, "[values], with single brackets"))
            })?;
            let all = Section::new(root.document, "values", "", offset, table);
            if table.len() > MAX_OWN {
                return Err(root.fault("values", format!("there can be {MAX_OWN}; remove some")));
            }
            for name in all.keys() {
                values.add(own(&all, name)?);
            }
        }
        values.add_built_in();
        Ok(values)
    }

    fn add_built_in(&mut self) {
        built_in().into_iter().for_each(|(name, origin)| self.add(plain(name, origin)));
    }

    fn add(&mut self, value: Value) {
        for (part, origin) in value.origin.parts() {
            self.0.push(Value {
                every: value.every,
                ..plain(&format!("{}.{part}", value.name), origin)
            });
        }
        self.0.push(value);
    }

    pub fn find(&self, name: &str) -> Result<usize, String> {
        self.0.iter().position(|value| value.name == name).ok_or_else(|| {
            let names: Vec<&str> = self.0.iter().map(|value| value.name.as_str()).collect();
            format!(
                "there is no value {}, so describe it under [values], or {}",
                quoted(name),
                suggest(name, &names)
            )
        })
    }

    /// The value that `key` names, which has to be a number.
    pub fn number_named_by(
        &self,
        section: &Section<'_>,
        key: &str,
    ) -> Result<Option<usize>, Fault> {
        section.text(key, |name| match self.find(name.trim_matches(['{', '}']))? {
            value if self.origin(value).is_only_text() => {
                Err(format!("{} is not a number; name one, such as \"cpu\"", quoted(name)))
            }
            value => Ok(value),
        })
    }

    pub fn name(&self, value: usize) -> &str {
        &self.0[value].name
    }

    pub fn origin(&self, value: usize) -> &Origin {
        &self.0[value].origin
    }

    pub fn into_list(self) -> Vec<Value> {
        self.0
    }
}

fn plain(name: &str, origin: Origin) -> Value {
    Value {
        name: name.into(),
        every: origin.usual_period(),
        origin,
        scale_and_offset: None,
        decimals: None,
    }
}

fn own(all: &Section<'_>, name: &str) -> Result<Value, Fault> {
    let (written, offset) = all.written(name).ok_or_else(|| all.fault(name, "it is missing"))?;
    let table = written.as_table().ok_or_else(|| all.fault(name, not(written, EXAMPLE)))?;
    if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c)) {
        return Err(all.fault(name, "name it with letters, digits, _ and - only"));
    }
    let section = Section::new(all.document, "values", name, offset, table);
    section.refuse_unknown_keys(
        &[&ORIGINS[..], &["every", "timeout", "scale", "offset", "decimals"]].concat(),
    )?;
    let origin = origin(&section)?;
    let (scale, offset) =
        (section.number("scale", ANY_NUMBER)?, section.number("offset", ANY_NUMBER)?);
    if origin.is_only_text() {
        section.refuse(&["scale", "offset", "decimals"], "this value is not a number")?;
    }
    Ok(Value {
        name: name.into(),
        every: seconds(&section, "every")?.unwrap_or(origin.usual_period()),
        origin,
        scale_and_offset: scale.or(offset).map(|_| (scale.unwrap_or(1.0), offset.unwrap_or(0.0))),
        decimals: section.whole("decimals", 0..=6)?,
    })
}

fn origin(section: &Section<'_>) -> Result<Origin, Fault> {
    let given: Vec<&str> = ORIGINS.into_iter().filter(|key| section.overrides(key)).collect();
    let [key] = given[..] else {
        return Err(section
            .fault("", format!("give it just one of {}, like {EXAMPLE}", ORIGINS.join(", "))));
    };
    if key == "command" {
        let example = "[\"mpc\", \"current\"], since it runs without a shell";
        let words = section.texts(key, example, |word| Ok(word.to_owned()))?;
        let words = words.filter(|words| words.first().is_some_and(|program| !program.is_empty()));
        let limit = seconds(section, "timeout")?.unwrap_or(Duration::from_secs(3));
        return Ok(Origin::Command(section.required(key, words, "[\"mpc\", \"current\"]")?, limit));
    }
    section.refuse(&["timeout"], "only a command has a time limit")?;
    let origin = section.text(key, |text| match key {
        "file" => Ok(Origin::File(path_in(section, text))),
        "disk" => Ok(Origin::Disk(path_in(section, text), Share::Percent)),
        "interface" if text.contains('/') => {
            Err("write its name, like \"eth0\" (`ip link` lists them)".into())
        }
        "interface" => Ok(Origin::Address(Some(text.into()))),
        _ => {
            let mut values = Values(Vec::new());
            values.add_built_in();
            values.find(text).map(|value| values.origin(value).clone())
        }
    })?;
    section.required(key, origin, "\"cpu\"")
}
