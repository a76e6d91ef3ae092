//! Tuples, dictionaries and calls as Python prints them.

use std::borrow::Cow;

/// Splits at each `separator` that is outside quotes and brackets, unless these do not match up. An empty last part is dropped.
pub(crate) fn split(text: &str, separator: char) -> Option<Vec<&str>> {
    let (mut parts, mut start, mut depth, mut quote) = (Vec::new(), 0, 0_usize, None);
    let mut letters = text.char_indices();
    while let Some((offset, letter)) = letters.next() {
        match (quote, letter) {
            (Some(_), '\\') => drop(letters.next()),
            (Some(end), _) => quote = Some(end).filter(|&end| end != letter),
            (_, '\'' | '"') => quote = Some(letter),
            (_, '(' | '[' | '{') => depth += 1,
            (_, ')' | ']' | '}') => depth = depth.checked_sub(1)?,
            _ if letter == separator && depth == 0 => {
                parts.push(text[start..offset].trim());
                start = offset + 1;
            }
            _ => {}
        }
    }
    parts.extend(Some(text[start..].trim()).filter(|it| !it.is_empty()));
    (depth == 0 && quote.is_none()).then_some(parts)
}

/// The items of a tuple or a list.
pub(crate) fn items(text: &str) -> Option<Vec<&str>> {
    let between = |open, close| text.strip_prefix(open)?.strip_suffix(close);
    split(between('(', ')').or_else(|| between('[', ']'))?, ',')
}

/// The keys and values of a dictionary, each as [`unwrapped`] gives it.
pub(crate) fn entries(dictionary: &str) -> Option<Vec<(&str, &str)>> {
    let entry = |text| match split(text, ':')?[..] {
        [key, value] => Some((unwrapped(key), unwrapped(value))),
        _ => None,
    };
    let inner = split(dictionary.strip_prefix('{')?.strip_suffix('}')?, ',')?;
    inner.into_iter().filter(|it| !it.is_empty()).map(entry).collect()
}

/// A value without its quotes, and without NumPy's `np.float64(…)`.
pub(crate) fn unwrapped(literal: &str) -> &str {
    let wrapped =
        literal.strip_prefix("np.").and_then(|call| call.split_once('(')?.1.strip_suffix(')'));
    wrapped.unwrap_or(literal).trim_matches(['\'', '"'])
}

/// The dictionary or list inside a printed `Counter`, `defaultdict`, `OrderedDict` or `array`. Any other text stays as it is.
pub(crate) fn without_container(text: &str) -> &str {
    let call = text.trim().strip_suffix(')').and_then(|it| it.split_once('('));
    let is_container = |name: &str| {
        matches!(
            name.rsplit('.').next(),
            Some("Counter" | "defaultdict" | "OrderedDict" | "array" | "dict")
        )
    };
    let arguments = call
        .filter(|it| is_container(it.0) && !it.0.contains(['\n', '{', '[']))
        .and_then(|it| split(it.1, ','));
    arguments.and_then(|all| all.into_iter().find(|it| it.starts_with(['{', '[']))).unwrap_or(text)
}

/// The text with each of NumPy's `np.str_('01')`, `np.int64(3)` and `np.True_` as the plain value.
pub(crate) fn without_numpy(text: &str) -> Cow<'_, str> {
    if !text.contains("np.") {
        return text.into();
    }
    fn plain(after: &str) -> Option<(&str, &str)> {
        let (name, rest) =
            after.split_at(after.find(|it: char| !it.is_alphanumeric() && it != '_')?);
        match name {
            "True_" | "False_" => Some((&name[..name.len() - 1], rest)),
            _ => rest.strip_prefix('(')?.split_once(')').filter(|it| !it.0.contains(['(', '['])),
        }
    }
    let mut parts = text.split("np.");
    let first = parts.next().unwrap_or_default().to_owned();
    let join = |all: String, part| {
        plain(part).map_or(["np.", part], Into::into).into_iter().fold(all, |all, it| all + it)
    };
    parts.fold(first, join).into()
}
