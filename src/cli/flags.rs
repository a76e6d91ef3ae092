//! The library names an option as ``option `max_pulses=40` ``. Here that becomes `--max-pulses 40`.

use std::borrow::Cow;

use serde_json::Value;

const OPENING: &str = "option `";

/// `message` with each option that it names written as a flag.
pub(super) fn in_text(message: &str) -> Cow<'_, str> {
    let Some((before, rest)) = message.split_once(OPENING) else { return message.into() };
    let Some((option, after)) = rest.split_once('`') else { return message.into() };
    let (name, value) = option.split_once('=').unwrap_or((option, ""));
    let flag = format!("--{} {value}", name.replace('_', "-"));
    format!("{before}{}{}", flag.trim_end(), in_text(after)).into()
}

/// The same for the messages in a JSON text. Labels and all other strings stay as they are.
pub(super) fn in_json(json: String) -> serde_json::Result<String> {
    if !json.contains(OPENING) {
        return Ok(json);
    }
    let mut tree: Value = serde_json::from_str(&json)?;
    rewrite(&mut tree, false);
    serde_json::to_string(&tree)
}

fn rewrite(tree: &mut Value, is_message: bool) {
    match tree {
        Value::String(text) if is_message => *text = in_text(text).into_owned(),
        Value::Array(items) => items.iter_mut().for_each(|item| rewrite(item, is_message)),
        Value::Object(map) => map.iter_mut().for_each(|(key, value)| {
            rewrite(
                value,
                matches!(key.as_str(), "notes" | "warnings" | "refusal" | "message" | "trusted"),
            );
        }),
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_become_flags_in_messages_and_nowhere_else() {
        assert_eq!(
            in_text("give option `max_pulses` or option `set=a_b=1`; `seed` is no key"),
            "give --max-pulses or --set a_b=1; `seed` is no key"
        );
        let json = r#"{"ions":["option `a`"],"notes":["see option `a`"]}"#;
        assert_eq!(in_json(json.into()).unwrap(), r#"{"ions":["option `a`"],"notes":["see --a"]}"#);
    }
}
