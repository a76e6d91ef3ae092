//! Choosing the reader for a JSON file by its top-level keys.

use std::collections::BTreeMap;

use serde::de::IgnoredAny;

use super::reader::Reader;
use super::{brackets, model_json, node_link};
use crate::support::error::Result;
use crate::support::table::tokens::{Token, Tokens};

/// Whether the text is an object with names as keys, or a list of objects.
pub(super) fn recognises(text: &str) -> bool {
    // The tokens skip a comment or a Markdown fence above the JSON. Such a file is still
    // recognised, so that its error is reported as one in JSON.
    let mut tokens = Tokens::new(text).map(|(token, _)| token);
    match [tokens.next(), tokens.next(), tokens.next(), tokens.next()] {
        [Some(Token::Open('{')), Some(Token::Quoted(key)), Some(Token::Colon), _] => {
            !key.contains(',')
        }
        [Some(Token::Open('{')), Some(Token::Close('}') | Token::Unclosed) | None, ..] => true,
        [Some(Token::Open('[')), Some(Token::Open('{')), _, Some(Token::Colon)] => true,
        _ => false,
    }
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let text = reader.file.text;
    if !recognises(text) && brackets::recognises(text) {
        return brackets::read(reader);
    } else if text.trim_start().starts_with('[') {
        return node_link::read_links(reader, reader.file).and_then(|()| reader.check_labels());
    }
    // If the text is not valid JSON, the reader of node-link graphs reports where.
    let keys: BTreeMap<String, IgnoredAny> = serde_json::from_str(text).unwrap_or_default();
    let has = |names: &[&str]| names.iter().any(|&name| keys.contains_key(name));
    if has(&["quadratic_biases"]) {
        model_json::read_dimod(reader)
    } else if has(&["quadratic_terms"]) {
        model_json::read_bqpjson(reader)
    } else if has(&["terms"]) && has(&["weights"]) {
        model_json::read_openqaoa(reader)
    } else if has(&model_json::QUADRATIC_KEYS) && !has(&["nodes"]) {
        model_json::read_terms(reader)
    } else {
        node_link::read(reader)
    }
}
