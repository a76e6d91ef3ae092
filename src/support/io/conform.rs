//! Makes serde accept the shapes that a JSON Schema of the same type accepts.
//!
//! In a schema `17472.0` is an integer, a list is never an object, and a variant is a string. By
//! default serde takes `17472.0` for a float, fills a struct from a list, and accepts `{"x": null}`
//! as a variant.

use std::fmt;

use serde::de::{
    self, Deserialize, DeserializeSeed, Deserializer, IntoDeserializer, MapAccess, SeqAccess,
    Visitor,
};

/// Wraps the type that is read, and every deserialiser, visitor and collection used to read it.
pub(super) struct Conform<T>(pub T);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Conform<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(Conform(deserializer)).map(Self)
    }
}

/// Forwards each method to one of the inner deserialiser, with the visitor wrapped.
macro_rules! deserialize_by {
    ($($method:ident($($unused:ty),*) => $inner:ident),+ $(,)?) => {
        $(fn $method<V: Visitor<'de>>(self, $(_: $unused,)* visitor: V) -> Result<V::Value, D::Error> {
            self.0.$inner(Conform(visitor))
        })+
    };
}

macro_rules! deserialize_as_usual {
    ($($method:ident),+) => {
        $(fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
            self.0.$method(visitor)
        })+
    };
}

impl<'de, D: Deserializer<'de>> Deserializer<'de> for Conform<D> {
    type Error = D::Error;

    deserialize_as_usual!(deserialize_bool, deserialize_f32, deserialize_f64, deserialize_unit);
    deserialize_as_usual!(deserialize_char, deserialize_str, deserialize_string);
    deserialize_as_usual!(deserialize_identifier, deserialize_ignored_any);
    serde::forward_to_deserialize_any!(i8 i16 i32 i64 u8 u16 u32 u64 bytes byte_buf unit_struct);
    deserialize_by!(
        deserialize_any() => deserialize_any,
        deserialize_option() => deserialize_option,
        deserialize_seq() => deserialize_seq,
        deserialize_tuple(usize) => deserialize_seq,
        deserialize_tuple_struct(&str, usize) => deserialize_seq,
        deserialize_map() => deserialize_map,
        deserialize_struct(&str, &[&str]) => deserialize_map,
    );

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        visitor.visit_newtype_struct(self)
    }

    /// A variant is always a string, since no stored format has a tagged variant that holds data.
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.0.deserialize_str(Variant(visitor))
    }
}

struct Variant<V>(V);

impl<'de, V: Visitor<'de>> Visitor<'de> for Variant<V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a word")
    }

    fn visit_str<E: de::Error>(self, word: &str) -> Result<V::Value, E> {
        self.0.visit_enum(word.into_deserializer())
    }
}

macro_rules! visit_as_usual {
    ($($method:ident($($value:ident: $type:ty)?)),+) => {
        $(fn $method<E: de::Error>(self $(, $value: $type)?) -> Result<V::Value, E> {
            self.0.$method($($value)?)
        })+
    };
}

impl<'de, V: Visitor<'de>> Visitor<'de> for Conform<V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.expecting(f)
    }

    visit_as_usual!(visit_unit(), visit_none(), visit_bool(v: bool), visit_str(v: &str));
    visit_as_usual!(visit_i64(v: i64), visit_u64(v: u64), visit_i128(v: i128), visit_u128(v: u128));

    /// A whole float is passed on as an integer, but only up to 2⁵³, where every integer is exact.
    fn visit_f64<E: de::Error>(self, value: f64) -> Result<V::Value, E> {
        let whole = value as i64;
        match (whole as f64).to_bits() == value.to_bits() && whole.unsigned_abs() <= 1 << 53 {
            true => self.0.visit_i64(whole),
            false => self.0.visit_f64(value),
        }
    }

    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<V::Value, D::Error> {
        self.0.visit_some(Conform(deserializer))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<V::Value, A::Error> {
        self.0.visit_seq(Conform(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<V::Value, A::Error> {
        self.0.visit_map(Conform(entries))
    }
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for Conform<S> {
    type Value = S::Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<S::Value, D::Error> {
        self.0.deserialize(Conform(deserializer))
    }
}

impl<'de, A: SeqAccess<'de>> SeqAccess<'de> for Conform<A> {
    type Error = A::Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        self.0.next_element_seed(Conform(seed))
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Conform<A> {
    type Error = A::Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        self.0.next_key_seed(seed)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        self.0.next_value_seed(Conform(seed))
    }
}
