//! What a workbook says of itself: its sheets, the names of its parts, and whether it was calculated.

use std::collections::HashMap;

use super::package::Package;
use super::xml::{Xml, unreadable};
use crate::limits::Budget;

/// What a sheet or a link takes beside its text, with the copies that are made of it.
const ENTRY_BYTES: usize = 400;

pub(super) struct SheetEntry {
    pub name: String,
    pub part: String,
    pub is_visible_worksheet: bool,
}

pub(super) struct Contents {
    pub sheets: Vec<SheetEntry>,
    pub strings_part: String,
    pub styles_part: String,
    /// The program that saved the workbook did not vouch for the results of its formulas.
    pub awaits_calculation: bool,
    /// Its dates count days from 1904, as on old Macs, and not from 1900.
    pub counts_from_1904: bool,
}

/// A relationship from one part to another.
struct Link {
    id: String,
    /// Such as `worksheet`.
    kind: String,
    part: String,
}

impl Contents {
    pub fn read(package: &mut Package, budget: &mut Budget) -> Result<Self, String> {
        let other_kind = || "this zip archive is not an xlsx workbook; save it as xlsx or CSV".to_owned();
        let root =
            package.read_optional("_rels/.rels", |xml| links(xml, "", budget))?.ok_or_else(other_kind)?;
        let main = &root.iter().rfind(|link| link.kind == "officeDocument").ok_or_else(other_kind)?.part;
        if main.ends_with(".bin") {
            return Err("this is a binary xlsb workbook; save it as xlsx or CSV".into());
        }
        let (folder, file) = main.split_at(main.rfind('/').map_or(0, |slash| slash + 1));
        let links = package.read(&format!("{folder}_rels/{file}.rels"), |xml| links(xml, folder, budget))?;
        let part_of = |kind: &str| match links.iter().find(|link| link.kind == kind) {
            Some(link) => link.part.clone(),
            None => format!("{folder}{kind}.xml"),
        };
        let mut contents = Self {
            sheets: Vec::new(),
            strings_part: part_of("sharedStrings"),
            styles_part: part_of("styles"),
            awaits_calculation: false,
            counts_from_1904: false,
        };
        package.read(main, |xml| {
            if !xml.next_inside(0)? || xml.name() != "workbook" {
                return Err(other_kind());
            }
            contents.read_main(xml, &links, budget)
        })?;
        Ok(contents)
    }

    fn read_main(&mut self, xml: &mut Xml, links: &[Link], budget: &mut Budget) -> Result<(), String> {
        let links: HashMap<&str, &Link> = links.iter().map(|link| (link.id.as_str(), link)).collect();
        while xml.next_inside(1)? {
            match xml.name() {
                "sheet" => {
                    let [name, state, id] =
                        xml.attributes(["name", "state", "id"])?.map(Option::unwrap_or_default);
                    let link = links.get(&*id).ok_or_else(|| unreadable("a sheet has no part"))?;
                    budget.spend(ENTRY_BYTES + 2 * name.len() + link.part.len())?;
                    self.sheets.push(SheetEntry {
                        name: name.into_owned(),
                        part: link.part.clone(),
                        is_visible_worksheet: link.kind == "worksheet" && matches!(&*state, "" | "visible"),
                    });
                }
                "workbookPr" => self.counts_from_1904 |= xml.flag("date1904")? == Some(true),
                "calcPr" => {
                    // In any other mode, a workbook is calculated after each change.
                    let is_manual = xml.attributes(["calcMode"])? == [Some("manual".into())];
                    self.awaits_calculation = xml.flag("fullCalcOnLoad")? == Some(true)
                        || (is_manual && xml.flag("calcOnSave")? == Some(false))
                        || xml.flag("calcCompleted")? == Some(false)
                        || xml.attributes(["calcId"])? == [Some("0".into())];
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// `folder` is empty, or ends with a slash.
fn links(xml: &mut Xml, folder: &str, budget: &mut Budget) -> Result<Vec<Link>, String> {
    let mut links = Vec::new();
    while xml.next_inside(0)? {
        if xml.name() == "Relationship" {
            let [id, kind, target] = xml.attributes(["Id", "Type", "Target"])?.map(Option::unwrap_or_default);
            budget.spend(ENTRY_BYTES + id.len() + kind.len() + folder.len() + target.len())?;
            let part = resolved(folder, &target);
            links.push(Link {
                id: id.into_owned(),
                kind: kind.rsplit('/').next().unwrap_or_default().to_owned(),
                part,
            });
        }
    }
    Ok(links)
}

/// The name of the part that a link in `folder` leads to.
fn resolved(folder: &str, target: &str) -> String {
    let start = if target.starts_with('/') { "" } else { folder };
    let mut path = Vec::new();
    for segment in start.split('/').chain(target.split(['/', '\\'])) {
        match segment {
            "" | "." => {}
            ".." => _ = path.pop(),
            name => path.push(name),
        }
    }
    path.join("/")
}
