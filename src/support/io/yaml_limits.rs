//! The limits on size, nesting and aliases that are checked before a YAML document is read.

use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor};

use super::limits::{MAX_DEPTH, check_size, too_deep};
use super::position::line_at;
use crate::support::error::{Error, Result};

/// The YAML parser holds a whole document in memory, at about forty times the size of its text.
const MAX_BYTES: u64 = 128 << 20;
/// The most values and characters that expanding aliases may add to a document.
const MAX_EXPANSION: usize = 2_000_000;

/// The parser's message when it reaches its own limit on aliases.
pub(super) const REPETITION: &str = "repetition limit exceeded";

pub(super) fn check(name: &str, text: &str) -> Result<()> {
    let help = "keep the layout that ionweave writes, or use JSON";
    check_size(text.len() as u64, MAX_BYTES, "free-form YAML")
        .map_err(|error| error.with_help(help).at(name, None, None))?;
    if let Some(offset) = first_too_deep(text.as_bytes()) {
        return Err(too_deep().at(name, Some(line_at(text.as_bytes(), offset)), None));
    }
    if text.contains('&') && text.contains('*') {
        let left = Cell::new(Some(text.len() + MAX_EXPANSION));
        // Any other fault is reported, with its key, when the document is read.
        let walked = ExpansionCounter(&left).deserialize(serde_yaml::Deserializer::from_str(text));
        if left.get().is_none() || walked.is_err_and(|it| it.to_string().contains(REPETITION)) {
            return Err(too_many_aliases().at(name, None, None));
        }
    }
    Ok(())
}

pub(super) fn too_many_aliases() -> Error {
    Error::limit(format!("YAML aliases expand the file past the limit of {MAX_EXPANSION} values"))
}

/// The offset at which brackets, or the dashes on one line, nest too deeply. The parser makes its
/// own check only after scanning the whole text, which takes time quadratic in the depth.
fn first_too_deep(bytes: &[u8]) -> Option<usize> {
    let (mut brackets, mut dashes) = (0_usize, 0);
    let (mut closer, mut previous) = (None, b'\n');
    let mut bytes = bytes.iter().copied().enumerate();
    while let Some((offset, byte)) = bytes.next() {
        match (closer, byte) {
            (Some(b'"'), b'\\') => drop(bytes.next()),
            (Some(end), _) => closer = Some(end).filter(|&end| byte != end && byte != b'\n'),
            (_, b'"' | b'\'') if b" \t\n[{,:'".contains(&previous) => closer = Some(byte),
            (_, b'#') if previous.is_ascii_whitespace() => closer = Some(b'\n'),
            (_, b'[' | b'{') => brackets += 1,
            (_, b']' | b'}') => brackets = brackets.saturating_sub(1),
            (_, b' ') if matches!(previous, b'-' | b'?') => dashes += 1,
            (_, b' ' | b'-' | b'?') => {}
            _ => dashes = 0,
        }
        if brackets + dashes > MAX_DEPTH {
            return Some(offset);
        }
        previous = byte;
    }
    None
}

/// Walks a document with its aliases expanded, and stores nothing. It holds the number of values
/// and characters that are still allowed, and fails when that runs out.
#[derive(Clone, Copy)]
struct ExpansionCounter<'a>(&'a Cell<Option<usize>>);

impl ExpansionCounter<'_> {
    fn spend<E: de::Error>(self, amount: usize) -> Result<(), E> {
        self.0.set(self.0.get().and_then(|left| left.checked_sub(amount)));
        self.0.get().map(drop).ok_or_else(|| E::custom("the budget is spent"))
    }
}

impl<'de> DeserializeSeed<'de> for ExpansionCounter<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        self.spend(1)?;
        deserializer.deserialize_any(self)
    }
}

macro_rules! accept {
    ($($method:ident($($type:ty)?)),+) => {
        $(fn $method<E: de::Error>(self $(, _: $type)?) -> Result<(), E> { Ok(()) })+
    };
}

impl<'de> Visitor<'de> for ExpansionCounter<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    accept!(visit_unit(), visit_none(), visit_bool(bool), visit_f64(f64));
    accept!(visit_i64(i64), visit_u64(u64), visit_i128(i128), visit_u128(u128));

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        self.spend(text.len())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(self)?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        while entries.next_entry_seed(self, self)?.is_some() {}
        Ok(())
    }

    fn visit_enum<A: EnumAccess<'de>>(self, tagged: A) -> Result<(), A::Error> {
        tagged.variant_seed(self)?.1.newtype_variant_seed(self)
    }
}
