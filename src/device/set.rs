//! Overriding one field of a target or a device.

use std::path::Path;

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::resolved::Device;
use super::target::{Target, drop_nulls};
use super::wiring::{ControlSystem, REWIRED, Wiring};
use crate::support::error::{Error, Result, suggest};
use crate::support::io::document;

impl Target {
    /// Sets the field with a dotted `key`, such as `noise.rayleigh`, to a value written as in
    /// the file; `null` removes it. Whether the values fit together is checked on compiling, so
    /// that several can be changed one after another. The name of a control system, as the value of `wiring`, gives
    /// an example wiring for it.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let example = ControlSystem::ALL
            .into_iter()
            .find(|it| (key.trim(), value.trim()) == ("wiring", it.name()));
        let mut file = self.file.clone();
        if file.name == REWIRED {
            file.wiring = file.wiring.map(|wiring| wiring.with_one_leg_for(key.trim()));
        }
        let mut file = with_value(
            &file,
            "a target",
            key,
            example.map_or(value, |it| Wiring::example_text(it)),
        )?;
        file.coupling.read_files(Path::new(""), &mut self.sources)?;
        self.file = file;
        Ok(())
    }
}

impl Device {
    /// Sets the field with a dotted `key` as [`Target::set`] does. The keys are those of a
    /// schedule's `device`.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let key = key.trim().strip_prefix("device.").unwrap_or(key);
        *self = with_value(self, "a schedule's device", key, value)?;
        Ok(())
    }
}

/// A copy of `document` with one field changed. `what` names it in errors.
fn with_value<T>(document: &T, what: &str, key: &str, value: &str) -> Result<T>
where
    T: Serialize + DeserializeOwned + JsonSchema,
{
    let key = key.trim();
    check_key::<T>(what, key)?;
    let refuse = |cause: String| Error::input(format!("cannot set {key} to `{value}`: {cause}"));
    let parsed: serde_yaml::Value =
        serde_yaml::from_str(value).map_err(|cause| refuse(cause.to_string()))?;
    // JSON would turn an empty or infinite value into null, which would remove the field.
    if value.trim().is_empty() || parsed.as_f64().is_some_and(|number| !number.is_finite()) {
        return Err(refuse("that is not a usable value".into()));
    }
    let mut tree = serde_json::to_value(document).map_err(|cause| refuse(cause.to_string()))?;
    let mut field = &mut tree;
    for name in key.split('.') {
        field = match (name.parse::<usize>(), field) {
            (Ok(index), list) => {
                list.get_mut(index).ok_or_else(|| refuse(format!("there is no item {index}")))?
            }
            (Err(_), map @ (Value::Object(_) | Value::Null)) => &mut map[name],
            (Err(_), _) => {
                return Err(refuse(format!("`{name}` needs an item's number before it")));
            }
        };
    }
    *field = serde_json::to_value(parsed).map_err(|cause| refuse(cause.to_string()))?;
    drop_nulls(&mut tree);
    document::from_tree(&tree).map_err(refuse)
}

fn check_key<T: JsonSchema>(what: &str, key: &str) -> Result<()> {
    let schema = schemars::schema_for!(T).to_value();
    let mut known = Vec::new();
    collect_keys(&schema, &schema, "", &mut known);
    known.retain(|key| key != "format");
    let names: Vec<&str> = key.split('.').filter(|name| name.parse::<usize>().is_err()).collect();
    if known.contains(&names.join("."))
        || (names.len() == 3 && key.starts_with("wiring.device_names."))
    {
        return Ok(());
    }
    // The last name in the key counts most, since many keys share a long prefix.
    let last = |key: &str| key.rsplit('.').next().unwrap_or(key).to_lowercase();
    let likeness = |other: &str| {
        strsim::jaro_winkler(&last(key), &last(other))
            + 0.3 * strsim::normalized_levenshtein(key, other)
    };
    let others = known.iter().filter(|other| !key.starts_with(&format!("{other}.")));
    let nearest = others.max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    let help = match nearest {
        Some(nearest) if likeness(nearest) > 0.9 => format!("did you mean `{nearest}`?"),
        _ => {
            let parent = |key: &str| key.rsplit_once('.').map(|(parent, _)| parent.to_owned());
            let siblings: Vec<String> = known
                .iter()
                .filter(|other| parent(other) == parent(key))
                .map(|other| last(other))
                .collect();
            let names = if siblings.is_empty() { &known } else { &siblings };
            suggest(&last(key), &names.iter().map(String::as_str).collect::<Vec<_>>())
        }
    };
    Err(Error::input(format!("{what} has no field `{key}`")).with_help(help))
}

/// Every dotted key below a node of the schema.
fn collect_keys(root: &Value, node: &Value, prefix: &str, keys: &mut Vec<String>) {
    let referred =
        node["$ref"].as_str().and_then(|path| root.pointer(path.trim_start_matches('#')));
    let choices = node["anyOf"].as_array().into_iter().flatten();
    for inner in referred.into_iter().chain(node.get("items")).chain(choices) {
        collect_keys(root, inner, prefix, keys);
    }
    for (name, field) in node["properties"].as_object().into_iter().flatten() {
        keys.push(format!("{prefix}{name}"));
        collect_keys(root, field, &format!("{prefix}{name}."), keys);
    }
}
