//! Workbooks that are damaged, were never calculated, or are written in unusual ways.

use lwmcmc_table::Table;

use crate::archive::{Workbook, rows, zipped};
use crate::{assert_is_sample, assert_says, read, read_with};

const FROM_XLSXWRITER: &[u8] = include_bytes!("formulas.xlsx");

fn sheet(lines: &str) -> Vec<u8> {
    Workbook { rows: &rows(lines), ..Workbook::default() }.bytes()
}

#[test]
fn no_flipped_bit_changes_what_is_read() {
    let values: String =
        (1..20).map(|row| format!("{row},{},<c s=\"1\"><v>45000</v></c>\n", f64::from(row).sqrt())).collect();
    let whole = Workbook {
        rows: &rows(&format!("time,<c t=\"s\"><v>0</v></c>,day\n{values}")),
        strings: "<si><t>signal</t></si>",
        styles: r#"<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs>"#,
        ..Workbook::default()
    }
    .bytes();
    let content = |table: Table| (table.names().to_vec(), [0, 1, 2].map(|index| table.column_at(index).ok()));
    let right = content(read(&whole).unwrap());
    assert_eq!(right.1.each_ref().map(Option::is_some), [true, true, false]);
    let mut called_damaged = 0;
    for bit in (0..8 * whole.len()).step_by(3) {
        let mut bytes = whole.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        match read(bytes) {
            Ok(table) => assert_eq!(content(table), right, "bit {bit}"),
            Err(error) => called_damaged += usize::from(error.to_string().contains("is damaged")),
        }
    }
    assert!(called_damaged > whole.len(), "{called_damaged}");
}

#[test]
fn the_placeholder_of_a_formula_is_not_its_result() {
    let table = read(FROM_XLSXWRITER).unwrap();
    for name in ["placeholder", "array", "array's second column"] {
        assert_says(table.optional_column(name), &["row 2", "recalculat", "trust_formulas(true)"]);
    }
    assert_says(table.optional_column("one placeholder"), &["row 4", "recalculat"]);
    assert_says(table.optional_column("empty"), &["row 2", "no stored result"]);
    let trusted = read_with(Table::options().trust_formulas(true), FROM_XLSXWRITER).unwrap();
    assert_eq!(trusted.column("placeholder").unwrap(), [0.0; 3]);
}

#[test]
fn a_calculated_zero_is_a_result() {
    let table = read(FROM_XLSXWRITER).unwrap();
    assert_eq!(table.column("time").unwrap(), [0.0, 1.0, 2.0]);
    assert_eq!(table.column("supplied").unwrap(), [0.0, 2.0, 4.0]);
    let rows = &rows("t,y\n1,<c><f>A2-1</f><v>0</v></c>");
    for calculation in [r#"<calcPr calcId="191029"/>"#, r#"<calcPr calcId="191029" calcOnSave="0"/>"#] {
        let from_excel = Workbook { rows, calculation, ..Workbook::default() };
        assert_eq!(read(from_excel.bytes()).unwrap().column("y").unwrap(), [0.0]);
    }
}

#[test]
fn every_request_for_recalculation_is_heard() {
    let rows = &rows("t,y\n1,<c><f>A2*2</f><v>0.0</v></c>");
    for (calculation, after_rows) in [
        (r#"<calcPr fullCalcOnLoad="true"/>"#, ""),
        (r#"<calcPr calcMode="manual" calcOnSave="0"/>"#, ""),
        (r#"<calcPr calcId="0"/>"#, ""),
        ("", r#"<sheetCalcPr fullCalcOnLoad="1"/>"#),
    ] {
        let workbook = Workbook { rows, calculation, after_rows, ..Workbook::default() };
        assert_says(read(workbook.bytes()).unwrap().column("y"), &["row 2, column B", "recalculat"]);
    }
}

#[test]
fn an_array_formula_without_results_is_not_a_gap() {
    let table = read(sheet("t,a,b\n1,<c><f t=\"array\" ref=\"B2:C3\">A2:A3*{1;2}</f><v/></c>\n2")).unwrap();
    assert_says(table.optional_column("b"), &["row 2, column C", "no stored result"]);
}

#[test]
fn rows_of_a_sheet_may_be_commented_out() {
    assert_is_sample(read(sheet("time,signal\n0,1.5\n#5,99\n# lamp changed\n10,-2.25\n20,1234.5")));
    let flagged = sheet(",time,signal\n,0,1.5\n#,5,99\n,10,-2.25\n,20,1234.5");
    assert_says(read(&flagged), &["row 3", "comment_mark(\"#\")"]);
    assert_is_sample(read_with(Table::options().comment_mark("#"), &flagged));
}

#[test]
fn one_far_formatted_cell_is_no_part_of_the_table() {
    let far = r#"<row r="1048576"><c r="XFD1048576" s="1"/></row>"#;
    let rows = &(rows("time,signal\n0,1.5\n10,-2.25\n20,1234.5") + far);
    assert_is_sample(read(Workbook { rows, ..Workbook::default() }.bytes()));
}

#[test]
fn cells_may_come_in_any_order() {
    let last = r#"<row r="4"><c r="B4"><v>1234.5</v></c><c r="A4"><v>7</v></c><c r="A4"><v>20</v></c></row>"#;
    let rows =
        &(last.to_owned() + &rows("time,signal\n0,1.5\n10,-2.25").replacen("<row>", "<row r=\"1\">", 1));
    assert_is_sample(read(Workbook { rows, ..Workbook::default() }.bytes()));
}

#[test]
fn text_may_be_in_runs_and_escaped() {
    let strings = r#"<si><r><t xml:space="preserve">R&amp;D </t></r>
        <r><t>&#181;g_x000A_x_xy</t></r><rPh><t>no</t></rPh></si>"#;
    let workbook = Workbook { rows: &rows("<c t=\"s\"><v>0</v></c>\n1"), strings, ..Workbook::default() };
    assert_eq!(read(workbook.bytes()).unwrap().names(), ["R&D µg\nx_xy"]);
}

#[test]
fn raised_digits_are_no_part_of_a_number() {
    let run =
        |text: &str, place: &str| format!(r#"<r><rPr><vertAlign val="{place}"/></rPr><t>{text}</t></r>"#);
    let name = format!("<r><t>CO</t></r>{}", run("2", "subscript"));
    let power = format!("<r><t>10</t></r>{}", run("3", "superscript"));
    let footnote = format!("{}<r><t>4.6</t></r>", run("1", "superscript"));
    let strings = &format!("<si>{name}</si><si>{power}</si><si>{}</si>", run("7", "baseline"));
    let shared = |index: u8| format!("<c t=\"s\"><v>{index}</v></c>");
    let lines = format!(
        "t,{},inline,plain\n0,5,5,5\n1,{},<c t=\"inlineStr\"><is>{footnote}</is></c>,{}",
        shared(0),
        shared(1),
        shared(2)
    );
    let table = read(Workbook { rows: &rows(&lines), strings, ..Workbook::default() }.bytes()).unwrap();
    assert_says(table.column("CO2"), &["row 3", "\"10^3\" is not a number"]);
    assert_says(table.column("inline"), &["row 3", "is not a number"]);
    assert_eq!(table.column("plain").unwrap(), [5.0, 7.0]);
}

#[test]
fn a_merge_hides_all_its_cells_but_the_first() {
    let rows = &rows("t,y,z\n1,10,11\n2,99,12\n3,30,99\n4,40,14");
    let after_rows = r#"<mergeCells><mergeCell ref="B4:C4"/><mergeCell ref="B2:B3"/></mergeCells>"#;
    let table = read(Workbook { rows, after_rows, ..Workbook::default() }.bytes()).unwrap();
    assert_eq!(table.optional_column("y").unwrap(), [Some(10.0), None, Some(30.0), Some(40.0)]);
    assert_eq!(table.optional_column("z").unwrap(), [Some(11.0), Some(12.0), None, Some(14.0)]);
}

#[test]
fn styles_with_alternatives_and_links_by_any_path() {
    let styles = r#"<cellXfs><xf/><mc:AlternateContent><mc:Choice><xf/></mc:Choice>
        <mc:Fallback><xf/></mc:Fallback></mc:AlternateContent><xf numFmtId="21"/></cellXfs>"#;
    let rows = &rows("<c t=\"s\"><v>0</v></c>,y\n<c s=\"2\"><v>0.25</v></c>,1");
    for link_prefix in ["", "./", "/xl/", "../xl/"] {
        let workbook =
            Workbook { rows, styles, strings: "<si><t>t</t></si>", link_prefix, ..Workbook::default() };
        assert_eq!(read(workbook.bytes()).unwrap().times("t").unwrap(), [21_600.0], "{link_prefix}");
    }
}

#[test]
fn only_a_format_of_dates_or_times_makes_a_date() {
    let dates = ["yyyy\\-mm\\-dd", "[h]:mm", "[ss]", "[$-409]h:mm AM/PM", "mm:ss.0"];
    let numbers = [
        "General",
        "G/標準",
        "G/通用格式",
        "Standard",
        "0.00E+00",
        "0.0 &quot;days&quot;",
        "0\\h",
        "[Red]0.0;[Blue]0",
        "#,##0_s",
        "0%",
    ];
    for format in dates.into_iter().chain(numbers) {
        let styles = &format!(
            r#"<numFmts><numFmt numFmtId="164" formatCode="{format}"/></numFmts>
               <cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs><xf/><xf numFmtId="164"/></cellXfs>"#
        );
        let workbook =
            Workbook { rows: &rows("t,y\n1,<c s=\"1\"><v>2</v></c>"), styles, ..Workbook::default() };
        assert_eq!(
            read(workbook.bytes()).unwrap().column("y").is_ok(),
            numbers.contains(&format),
            "{format}"
        );
    }
}

#[test]
fn other_kinds_of_archive_are_refused() {
    assert_says(read(zipped(&[("content.xml", "<document/>".into())])), &["not an xlsx workbook"]);
    let link = r#"<Relationships>
        <Relationship Type="/relationships/officeDocument" Target="xl/workbook.bin"/></Relationships>"#;
    assert_says(read(zipped(&[("_rels/.rels", link.into())])), &["xlsb", "save it as xlsx"]);
}
