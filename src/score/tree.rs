//! A JSON document. Unlike `serde_json::Value` it keeps repeated keys, and it stores a list of bits
//! in one byte per bit.

use std::fmt;

use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::support::table::plain_name;

pub(super) enum Tree {
    Null,
    /// A string, or a number as text.
    Scalar(String),
    /// A list of the numbers 0 and 1, as a bit string.
    Bits(String),
    List(Vec<Tree>),
    Map(Vec<(String, Tree)>),
}

impl Tree {
    /// The value at the end of a path of keys, unless it is null.
    pub fn at(&self, path: &[&str]) -> Option<&Self> {
        let Some((key, rest)) = path.split_first() else {
            return Some(self).filter(|tree| !matches!(tree, Self::Null));
        };
        self.entries().iter().find(|(name, _)| name == key)?.1.at(rest)
    }

    /// The value of the first key that has one of these names, apart from case and punctuation.
    pub fn named(&self, names: &[&str]) -> Option<&Self> {
        let mut entries = self.entries().iter();
        entries.find(|(key, _)| names.contains(&plain_name(key).as_str())).map(|(_, value)| value)
    }

    pub fn entries(&self) -> &[(String, Self)] {
        if let Self::Map(entries) = self { entries } else { &[] }
    }

    pub fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }

    pub fn scalar(&self) -> Option<&str> {
        if let Self::Scalar(text) = self { Some(text) } else { None }
    }

    /// The items of a list of scalars.
    pub fn scalars(&self) -> Option<Vec<&str>> {
        match self {
            Self::Bits(bits) => Some((0..bits.len()).map(|at| &bits[at..=at]).collect()),
            Self::List(items) => items.iter().map(Self::scalar).collect(),
            Self::Null | Self::Scalar(_) | Self::Map(_) => None,
        }
    }

    pub fn number<T: std::str::FromStr>(&self) -> Option<T> {
        self.scalar()?.parse().ok()
    }
}

impl<'de> Deserialize<'de> for Tree {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Builder)
    }
}

struct Builder;

macro_rules! scalars {
    ($($method:ident($type:ty)),+) => {
        $(fn $method<E>(self, value: $type) -> Result<Tree, E> { Ok(Tree::Scalar(value.to_string())) })+
    };
}

impl<'de> Visitor<'de> for Builder {
    type Value = Tree;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("counts or shots")
    }

    scalars!(visit_u64(u64), visit_i64(i64), visit_u128(u128), visit_str(&str));

    fn visit_bool<E>(self, value: bool) -> Result<Tree, E> {
        Ok(Tree::Scalar(u8::from(value).to_string()))
    }

    /// A large float has lost its last digits. It keeps its exponent, so that it cannot be read as
    /// a bit string.
    fn visit_f64<E>(self, value: f64) -> Result<Tree, E> {
        let is_exact = value.fract() == 0.0 && value.abs() < 1e15;
        Ok(Tree::Scalar(if is_exact { value.to_string() } else { format!("{value:e}") }))
    }

    fn visit_unit<E>(self) -> Result<Tree, E> {
        Ok(Tree::Null)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Tree, A::Error> {
        let mut entries = Vec::new();
        while let Some(entry) = map.next_entry()? {
            entries.push(entry);
        }
        Ok(Tree::Map(entries))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Tree, A::Error> {
        let (mut bits, mut items) = (String::new(), Vec::new());
        while let Some(item) = list.next_element::<Tree>()? {
            match item.scalar() {
                Some(bit @ ("0" | "1")) if items.is_empty() => bits.push_str(bit),
                _ => items.extend(bits.drain(..).map(|bit| Tree::Scalar(bit.into())).chain([item])),
            }
        }
        Ok(if bits.is_empty() { Tree::List(items) } else { Tree::Bits(bits) })
    }
}
