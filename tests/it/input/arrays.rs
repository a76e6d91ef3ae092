//! Files of several arrays. h5py and SciPy wrote the fixtures, from the matrix of `FROM_ZERO`.

use std::io::Write;

use super::binary::{archive, npy};
use super::encodings::read_bytes;
use super::{FROM_ZERO, assert_says, outline};
use crate::common::project;

pub const MATRICES: [&str; 4] = ["chunked.h5", "compressed.mat", "dense.mat", "sparse.mat"];

pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(project(&format!("tests/fixtures/arrays/{name}"))).unwrap()
}

pub fn list(values: &[f64]) -> Vec<u8> {
    npy(
        "<f8",
        &format!("({},)", values.len()),
        &Vec::from_iter(values.iter().flat_map(|it| it.to_le_bytes())),
    )
}

#[test]
fn a_matrix_is_found_in_hdf5_and_matlab_files_and_the_rest_is_noted() {
    for name in MATRICES {
        assert_eq!(outline(&read_bytes(&fixture(name), "").unwrap().graph), FROM_ZERO, "{name}");
    }
    assert_says(
        &read_bytes(&fixture("dense.mat"), "").unwrap().notes.concat(),
        "not read: \"note\"",
    );
}

#[test]
fn lists_of_nodes_and_weights_are_an_edge_list() {
    let [u, v, weights, fields] =
        [&[0.0, 0.0, 1.0], &[1.0, 2.0, 2.0], &[2.5, -1.0, 3.0], &[0.0, 4.0, 0.0]]
            .map(|it| list(it));
    let pairs = npy("|u1", "(3, 2)", &[0, 1, 0, 2, 1, 2]);
    for (parts, flags) in [
        (&[("row.npy", &u[..]), ("col.npy", &v), ("data.npy", &weights)][..], ""),
        (&[("edges.npy", &pairs), ("weights.npy", &weights)], ""),
        (&[("a.npy", &u), ("b.npy", &v), ("c.npy", &weights)], r#""columns": ["a", "b", "c"]"#),
    ] {
        assert_eq!(outline(&read_bytes(&archive(parts), flags).unwrap().graph), FROM_ZERO);
    }
    let ising = read_bytes(
        &archive(&[("i.npy", &u), ("j.npy", &v), ("J.npy", &weights), ("h.npy", &fields)]),
        "",
    )
    .unwrap()
    .graph;
    assert_eq!((outline(&ising).as_str(), ising.fields()), (FROM_ZERO, &[0.0, 4.0, 0.0][..]));
    let short = archive(&[("i.npy", &u), ("j.npy", &v), ("J.npy", &list(&[1.0, 2.0]))]);
    assert_says(&read_bytes(&short, "").unwrap_err(), "differ in length");
}

#[test]
fn one_of_two_matrices_must_be_named() {
    let [first, second] = [1, 2].map(|weight| npy("|u1", "(2, 2)", &[0, weight, weight, 0]));
    let both = archive(&[("A.npy", &first), ("B.npy", &second)]);
    assert_says(&read_bytes(&both, "").unwrap_err().help().unwrap(), "weight_key");
    assert_eq!(outline(&read_bytes(&both, r#""weight_key": "B""#).unwrap().graph), "0 1: 0-1 2");
}

#[test]
fn a_matlab_file_is_refused_by_the_size_that_it_states_or_understates() {
    let with = |stated: u32| {
        let mut packed = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
        packed
            .write_all(&[&14_u32.to_le_bytes()[..], &stated.to_le_bytes(), &[0; 4096]].concat())
            .unwrap();
        let packed = packed.finish().unwrap();
        [
            &fixture("dense.mat")[..128],
            &15_u32.to_le_bytes(),
            &(packed.len() as u32).to_le_bytes(),
            &packed,
        ]
        .concat()
    };
    assert_says(&read_bytes(&with(3 << 30), "").unwrap_err(), "over the limit of 1 GiB");
    assert_says(&read_bytes(&with(64), "").unwrap_err(), "damaged");
}
