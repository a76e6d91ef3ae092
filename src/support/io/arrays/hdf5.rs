//! HDF5 files, as ARTIQ, h5py and MATLAB's `-v7.3` write them, read by `hdf5-reader`.

use std::collections::HashSet;

use hdf5_reader::{Dataset, Datatype, Hdf5File, OpenOptions};

use super::{Array, Number, Values, check_count, check_entries, decode, with_last_index_fastest};
use crate::support::error::{Error, Result};
use crate::support::io::limits::{MAX_DEPTH, MAX_UNPACKED_BYTES, too_deep};
use crate::support::io::names::excerpt;
use crate::support::sorting::Sorting;

const MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";
/// The largest chunk once it is unpacked. h5py's own stay below 1 MiB.
const MAX_CHUNK_BYTES: usize = 256 << 20;

/// The signature may follow a block of the writer's own, as it does in MATLAB's files.
pub(super) fn recognises(start: &[u8]) -> bool {
    [0, 512, 1024, 2048].iter().any(|&at| start.get(at..).is_some_and(|it| it.starts_with(MAGIC)))
}

fn damaged(cause: hdf5_reader::error::Error) -> Error {
    Error::input(format!(
        "the HDF5 file is damaged, cut short or of a kind that is not read: {}",
        excerpt(&cause.to_string())
    ))
}

/// Lists the datasets of all groups. A link to another file is not followed.
pub(super) fn open(bytes: Vec<u8>) -> Result<Vec<Array>> {
    let is_matlab = bytes.starts_with(b"MATLAB");
    let options = OpenOptions::default()
        .with_chunk_cache_bytes(0)
        .with_max_chunk_bytes(MAX_CHUNK_BYTES)
        .with_max_read_bytes(MAX_UNPACKED_BYTES as usize);
    let file = Hdf5File::from_vec_with_options(bytes, options).map_err(damaged)?;
    let mut pending = vec![(String::new(), file.root_group().map_err(damaged)?, 0)];
    let (mut arrays, mut visited) = (Vec::new(), HashSet::new());
    while let Some((path, group, depth)) = pending.pop() {
        if depth > MAX_DEPTH {
            return Err(too_deep());
        } else if !visited.insert(group.address()) {
            continue;
        }
        let (groups, datasets) = group.members().map_err(damaged)?;
        arrays.extend(
            datasets.into_iter().map(|it| array(format!("{path}{}", it.name()), it, is_matlab)),
        );
        pending
            .extend(groups.into_iter().map(|it| (format!("{path}{}/", it.name()), it, depth + 1)));
        check_count(arrays.len() + pending.len())?;
    }
    arrays.order_by(|a, b| a.name.cmp(&b.name));
    Ok(arrays)
}

/// The kind and size of a type's numbers. h5py stores `bool` as an enumeration.
fn number_type(datatype: &Datatype) -> Option<(Number, usize)> {
    if let Datatype::FixedPoint { size, signed, .. } = datatype {
        Some((if *signed { Number::Signed } else { Number::Unsigned }, usize::from(*size)))
    } else if let Datatype::FloatingPoint { size, .. } = datatype {
        Some((Number::Float, usize::from(*size)))
    } else if let Datatype::Enum { base, .. } = datatype {
        number_type(base)
    } else {
        None
    }
}

fn array(name: String, dataset: Dataset, is_matlab: bool) -> Array {
    let mut shape = Vec::from_iter(dataset.shape().iter().map(|&size| size as usize));
    if is_matlab {
        shape.reverse();
    }
    let (numbers, own_shape) = (number_type(dataset.dtype()), shape.clone());
    let is_text = matches!(dataset.dtype(), Datatype::String { .. })
        || matches!(dataset.dtype(), Datatype::VarLen { base, .. } if base.is_vlen_string_base());
    if numbers.is_none() && !is_text {
        return Array::unread(name, "a dataset of records or references".into());
    }
    let load = move || {
        let entries = check_entries(&own_shape)?;
        let unread =
            || Error::input("its entries are of a size that is not read, or do not fill its shape");
        let Some((number, size)) = numbers else {
            let texts = Some(dataset.read_strings().map_err(damaged)?);
            return texts.filter(|it| it.len() == entries).map(Values::Texts).ok_or_else(unread);
        };
        let bytes = dataset.read_native_bytes().map_err(damaged)?;
        let numbers = decode(&bytes, number, size, cfg!(target_endian = "big"))
            .filter(|it| it.len() == entries)
            .ok_or_else(unread)?;
        Ok(Values::Numbers(if is_matlab {
            with_last_index_fastest(numbers, &own_shape)
        } else {
            numbers
        }))
    };
    Array { is_text, first_index: usize::from(is_matlab), ..Array::new(name, shape, load) }
}
