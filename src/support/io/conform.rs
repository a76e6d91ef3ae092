//! Makes serde accept the shapes that a JSON Schema of the same type accepts.
//!
//! To a schema `17472.0` is an integer, a list is never an object, and a variant is a string. To
//! serde the first is a float, a list may fill a struct, and `{"x": null}` may be a variant.

use std::fmt;

use serde::de::{
    self, Deserialize, DeserializeSeed, Deserializer, IntoDeserializer, MapAccess, SeqAccess,
    Visitor,
};

/// Wraps a type that is being read, and each deserialiser, visitor and collection on the way to it.
pub(super) struct Conform<T>(pub T);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Conform<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(Conform(deserializer)).map(Self)
    }
}

macro_rules! deserialize_by {
    ($($method:ident => $inner:ident),+ $(,)?) => {
        $(fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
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

    deserialize_as_usual!(
        deserialize_bool,
        deserialize_f32,
        deserialize_f64,
        deserialize_char,
        deserialize_str,
        deserialize_string,
        deserialize_bytes,
        deserialize_byte_buf,
        deserialize_unit,
        deserialize_identifier,
        deserialize_ignored_any
    );
    deserialize_by!(
        deserialize_any => deserialize_any,
        deserialize_i8 => deserialize_any,
        deserialize_i16 => deserialize_any,
        deserialize_i32 => deserialize_any,
        deserialize_i64 => deserialize_any,
        deserialize_u8 => deserialize_any,
        deserialize_u16 => deserialize_any,
        deserialize_u32 => deserialize_any,
        deserialize_u64 => deserialize_any,
        deserialize_option => deserialize_option,
        deserialize_seq => deserialize_seq,
        deserialize_map => deserialize_map,
    );

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.0.deserialize_unit_struct(name, visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.0.deserialize_tuple(length, Conform(visitor))
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.deserialize_tuple(length, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.deserialize_map(visitor)
    }

    /// No stored format has a tagged variant that holds data.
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

    /// Only up to 2⁵³ is a float sure to be the whole number that was written.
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
