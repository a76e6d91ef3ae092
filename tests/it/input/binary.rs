//! NumPy arrays and workbooks.

use std::io::{Cursor, Write};

use super::encodings::{gzip, read_bytes};
use super::{FROM_ZERO, LETTERS, assert_says, outline};

/// A table that starts at B2, with its labels in the cells.
pub const SHEET: &str = r#"<row r="2"><c r="B2" t="inlineStr"><is><t>a</t></is></c>
<c t="inlineStr"><is><t>b</t></is></c><c><v>2.5</v></c></row>
<row r="3"><c r="B3" t="str"><v>a</v></c><c t="str"><v>c</v></c><c><f>0-1</f><v>-1</v></c></row>
<row r="5"><c r="B5" t="s"><v>0</v></c><c t="str"><v>c</v></c><c><v>3</v></c></row>"#;

pub fn npy(dtype: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data]
        .concat()
}

pub fn archive(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A workbook with these sheets' rows, and the one shared string "b".
pub fn workbook(sheets: &[&str]) -> Vec<u8> {
    const TYPES: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |id: &str, kind: &str, path: &str| {
        format!(r#"<Relationship Id="{id}" Type="{TYPES}/{kind}" Target="{path}"/>"#)
    };
    let (mut names, mut links, mut parts) = (String::new(), String::new(), Vec::new());
    for (n, rows) in sheets.iter().enumerate() {
        names += &format!(r#"<sheet name="Sheet{n}" sheetId="{n}" r:id="s{n}"/>"#);
        links += &link(&format!("s{n}"), "worksheet", &format!("worksheets/{n}.xml"));
        parts.push((
            format!("xl/worksheets/{n}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    let root = link("w", "officeDocument", "xl/workbook.xml");
    parts.extend([
        ("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")),
        (
            "xl/workbook.xml".into(),
            format!(r#"<workbook xmlns:r="{TYPES}"><sheets>{names}</sheets></workbook>"#),
        ),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")),
        ("xl/sharedStrings.xml".into(), "<sst><si><t>b</t></si></sst>".into()),
    ]);
    archive(&parts.iter().map(|(name, text)| (name.as_str(), text.as_bytes())).collect::<Vec<_>>())
}

#[test]
fn an_array_is_a_matrix_or_a_list_of_edges() {
    let matrix = [0.0, 2.5, -1.0, 2.5, 0.0, 3.0, -1.0, 3.0, 0.0_f64];
    let doubles = npy("<f8", "(3, 3)", &matrix.map(f64::to_le_bytes).concat());
    let singles = npy(">f4", "(3, 3)", &matrix.map(|x| (x as f32).to_be_bytes()).concat());
    let edges = [0.0, 1.0, 2.5, 1.0, 2.0, 3.0, 2.0, 0.0, -1.0_f64];
    let edges = npy("<f8", "(3, 3)", &edges.map(f64::to_le_bytes).concat());
    for bytes in [gzip(&doubles), archive(&[("J.npy", &doubles)]), doubles, singles, edges] {
        assert_eq!(outline(&read_bytes(&bytes, "").unwrap().graph), FROM_ZERO);
    }
    let signed = npy("|i1", "(2, 2)", &[0, 0xFE, 0xFE, 0]);
    assert_eq!(outline(&read_bytes(&signed, "").unwrap().graph), "0 1: 0-1 -2");
    let from_python_2 = npy("|u1", "(2L, 2L)", &[0, 3, 3, 0]);
    assert_eq!(outline(&read_bytes(&from_python_2, "").unwrap().graph), "0 1: 0-1 3");
    let mut by_column = npy("|u1", "(2, 3)", &[0, 1, 1, 2, 5, 7]);
    let order = by_column.windows(5).position(|word| word == b"False").unwrap();
    by_column[order..order + 5].copy_from_slice(b"True ");
    assert_eq!(outline(&read_bytes(&by_column, "").unwrap().graph), "0 1 2: 0-1 5, 1-2 7");
}

#[test]
fn an_array_that_is_no_table_of_real_numbers_is_refused() {
    for (bytes, cause) in [
        (npy("|O", "()", b""), "type \"|O\""),
        (npy("|u1", "(4,)", &[0; 4]), "no matrix"),
        (npy("|u1", "(2, 2)", &[0; 3]), "cut short"),
        (npy("|u1", "(2, 4)", &[1; 8]), "square"),
        (npy("<c8", "(1, 1)", &[1; 8]), "not real"),
        (npy("<f4", "(4, 4)", &[0xFF; 64]), "NaN"),
        (npy("|u1", &format!("{}1{}", "(".repeat(200), ")".repeat(200)), &[0]), "damaged"),
        (npy("|u1", "(0xffffffffffffffff, 0xffffffffffffffff)", &[0]), "damaged"),
        (npy("|u1", "(0, 4294967296, 4294967296)", &[]), "shape"),
        (b"\x93NUMPY\x02\x00\xFF\xFF\xFF\xFF{}".to_vec(), "damaged"),
        (archive(&[("h.txt", b""), ("J.npy", b"")]), "nor NumPy arrays"),
    ] {
        assert_says(&read_bytes(&bytes, "").unwrap_err(), cause);
    }
}

#[test]
fn a_workbook_gives_its_first_sheet_that_has_cells() {
    let loaded = read_bytes(&workbook(&["", SHEET, "<row><c><v>1</v></c></row>"]), "").unwrap();
    assert_eq!(outline(&loaded.graph), LETTERS);
    assert_says(&loaded.notes[0], r#"only the sheet "Sheet1" is read, not "Sheet2""#);

    let worded = SHEET.replace("<c><v>3</v>", r#"<c t="str"><v>n/a</v>"#);
    let error = read_bytes(&workbook(&[&worded]), "").unwrap_err();
    assert_eq!(error.location().unwrap().line, Some(5));
    let dated = SHEET.replace("<c><v>3</v>", r#"<c t="d"><v>2024-05-01</v>"#);
    assert_says(&read_bytes(&workbook(&[&dated]), "").unwrap_err(), "row 5, column 4 holds a date");
}
