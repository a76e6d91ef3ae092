//! The choice among the readers of JSON, by the keys at its top.

use std::collections::BTreeMap;

use serde::de::IgnoredAny;

use super::reader::Reader;
use super::tokens::{Token, Tokens};
use super::{brackets, model_json, node_link};
use crate::support::error::Result;

/// Whether the text is an object with names as keys, or a list of objects.
pub(super) fn is_announced(text: &str) -> bool {
    // Tokens skip a comment or a fence above it, so that the fault is named as JSON's.
    let mut tokens = Tokens::new(text).map(|(token, _)| token);
    match [tokens.next(), tokens.next(), tokens.next(), tokens.next()] {
        [Some(Token::Open('{')), Some(Token::Quoted(key)), Some(Token::Maps), _] => {
            !key.contains(',')
        }
        [Some(Token::Open('{')), Some(Token::Close('}') | Token::Unclosed) | None, ..] => true,
        [Some(Token::Open('[')), Some(Token::Open('{')), _, Some(Token::Maps)] => true,
        _ => false,
    }
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let text = reader.file.text;
    if !is_announced(text) && brackets::is_announced(text) {
        return brackets::read(reader);
    } else if text.trim_start().starts_with('[') {
        let file = reader.file;
        return node_link::read_records(reader, file).and_then(|()| reader.check_labels());
    }
    // If the text is no JSON, the reader of node-link graphs says where.
    let keys: BTreeMap<String, IgnoredAny> = serde_json::from_str(text).unwrap_or_default();
    let has = |names: &[&str]| names.iter().any(|&name| keys.contains_key(name));
    if has(&["quadratic_biases"]) {
        model_json::read_dimod(reader)
    } else if has(&["quadratic_terms"]) {
        model_json::read_bqpjson(reader)
    } else if has(&model_json::QUADRATIC_KEYS) && !has(&["nodes"]) {
        model_json::read_terms(reader)
    } else {
        node_link::read(reader)
    }
}
