//! Writes small workbooks part by part, for forms that no one program writes.

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

/// The XML inside the root of each part.
#[derive(Default)]
pub struct Workbook<'a> {
    pub rows: &'a str,
    pub after_rows: &'a str,
    pub strings: &'a str,
    pub styles: &'a str,
    pub calculation: &'a str,
    /// The way from the workbook's own folder back to it, in its links.
    pub link_prefix: &'a str,
}

impl Workbook<'_> {
    pub fn bytes(&self) -> Vec<u8> {
        let Self { rows, after_rows, strings, styles, calculation, link_prefix } = self;
        let link = |kind: &str, target: &str| {
            format!(r#"<Relationship Id="{kind}" Type="/relationships/{kind}" Target="{target}"/>"#)
        };
        let links = |links: &[String]| format!("<Relationships>{}</Relationships>", links.concat());
        let parts = [
            link("worksheet", &format!("{link_prefix}sheet.xml")),
            link("sharedStrings", &format!("{link_prefix}sharedStrings.xml")),
            link("styles", &format!("{link_prefix}styles.xml")),
        ];
        let sheets = r#"<sheets><sheet name="Data" r:id="worksheet"/></sheets>"#;
        zipped(&[
            ("_rels/.rels", links(&[link("officeDocument", "xl/workbook.xml")])),
            ("xl/_rels/workbook.xml.rels", links(&parts)),
            ("xl/workbook.xml", format!("<workbook>{sheets}{calculation}</workbook>")),
            ("xl/sheet.xml", format!("<worksheet><sheetData>{rows}</sheetData>{after_rows}</worksheet>")),
            ("xl/sharedStrings.xml", format!("<sst>{strings}</sst>")),
            ("xl/styles.xml", format!("<styleSheet>{styles}</styleSheet>")),
        ])
    }
}

pub fn zipped(parts: &[(&str, String)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// The rows of a sheet, from lines of cells between commas. A cell that starts with `<` is taken as XML.
pub fn rows(lines: &str) -> String {
    let cell = |text: &str| match text {
        "" => "<c/>".to_owned(),
        _ if text.starts_with('<') => text.to_owned(),
        _ if text.parse::<f64>().is_ok() => format!("<c><v>{text}</v></c>"),
        _ => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    lines
        .lines()
        .map(|line| ["<row>", &line.split(',').map(cell).collect::<String>(), "</row>"].concat())
        .collect()
}
