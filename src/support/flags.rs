//! The library names an option as ``option `max_pulses=40` ``, which suits Rust and Python callers.
//! The console and every file that we write name it as a flag instead: `--max-pulses 40`.

const OPENING: &str = "option `";

/// Returns `message` with each option that it names written as a flag.
///
/// Messages put the user's own text in double quotes, so whatever is quoted stays as it is.
pub(crate) fn with_flags(message: &str) -> String {
    let (mut written, mut rest) = (String::new(), message);
    while !rest.is_empty() {
        if let Some((option, after)) = rest.strip_prefix(OPENING).and_then(|it| it.split_once('`'))
        {
            let (name, value) = option.split_once('=').unwrap_or((option, ""));
            written += format!("--{} {value}", name.replace('_', "-")).trim_end();
            rest = after;
        } else {
            let (kept, after) =
                rest.split_at(quoted_length(rest).unwrap_or(rest.ceil_char_boundary(1)));
            written += kept;
            rest = after;
        }
    }
    written
}

/// Whether `text` may name an option, so that [`with_flags`] could change it.
pub(crate) fn names_an_option(text: &str) -> bool {
    text.contains(OPENING)
}

/// If `text` starts with a string in double quotes, returns its length, including both quotes.
fn quoted_length(text: &str) -> Option<usize> {
    let mut is_escaped = false;
    let closing = text.strip_prefix('"')?.find(|letter| {
        let closes = letter == '"' && !is_escaped;
        is_escaped = letter == '\\' && !is_escaped;
        closes
    })?;
    Some(closing + 2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_become_flags_and_quoted_text_stays() {
        assert_eq!(
            with_flags("give option `max_pulses` or option `set=a_b=1`; `seed` is no key"),
            "give --max-pulses or --set a_b=1; `seed` is no key"
        );
        assert_eq!(
            with_flags(r#"γ of "a\" option `b`\\": see option `c`, a lone " and option `d`"#),
            r#"γ of "a\" option `b`\\": see --c, a lone " and --d"#
        );
    }
}
