//! Walks the elements of one XML part, in bounded memory.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{BufReader, Read, Take};

use quick_xml::Reader;
use quick_xml::escape::{resolve_xml_entity, unescape};
use quick_xml::events::Event;
use quick_xml::events::attributes::Attributes;

/// For one tag or text. Excel's longest cell has 32,767 characters.
const LONGEST_PIECE: usize = 2 << 20;
/// The parser keeps the name of each open element.
const DEEPEST: usize = 100;
const LONGEST_NAME: usize = 1000;

pub(super) fn unreadable(cause: impl Display) -> String {
    let cause = cause.to_string();
    format!(
        "this is not a readable xlsx workbook ({cause:.200}); use another copy, or save it again as xlsx or CSV"
    )
}

pub(super) struct Xml<'a> {
    reader: Reader<Take<BufReader<&'a mut dyn Read>>>,
    buffer: Vec<u8>,
    /// The name and attributes of the element that was last opened.
    tag: String,
    name_length: usize,
    depth: usize,
}

impl<'a> Xml<'a> {
    pub fn new(part: &'a mut dyn Read) -> Self {
        let mut reader = Reader::from_reader(BufReader::with_capacity(1 << 15, part).take(0));
        reader.config_mut().expand_empty_elements = true;
        reader.config_mut().check_end_names = false;
        Self { reader, buffer: Vec::new(), tag: String::new(), name_length: 0, depth: 0 }
    }

    /// The number of open elements.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Opens the next element, at any depth, inside the one that was opened at `depth`. Returns
    /// `false` at the end of that one. A depth of 0 stands for the whole part.
    pub fn next_inside(&mut self, depth: usize) -> Result<bool, String> {
        while self.depth >= depth {
            match self.step(None)? {
                // What one program adds for itself is followed by a `Fallback` for all others.
                Step::Opened if self.name() == "Choice" => self.skip()?,
                Step::Opened => return Ok(true),
                Step::Ended => break,
                Step::Other => {}
            }
        }
        Ok(false)
    }

    /// Appends the text of the element that was just opened, and closes it.
    pub fn read_text(&mut self, text: &mut String) -> Result<(), String> {
        let depth = self.depth;
        while self.depth >= depth {
            self.step(Some(text))?;
            check_length(text)?;
        }
        Ok(())
    }

    /// Closes the element that was just opened.
    pub fn skip(&mut self) -> Result<(), String> {
        let depth = self.depth;
        while self.depth >= depth {
            self.step(None)?;
        }
        Ok(())
    }

    /// Without its namespace.
    pub fn name(&self) -> &str {
        local(&self.tag[..self.name_length])
    }

    pub fn attributes<const N: usize>(&self, names: [&str; N]) -> Result<[Option<Cow<'_, str>>; N], String> {
        let mut values = [const { None }; N];
        for attribute in Attributes::new(&self.tag, self.name_length).with_checks(false) {
            let attribute = attribute.map_err(unreadable)?;
            let key = local(attribute.key.into_inner());
            if let Some(index) = names.iter().position(|name| *name == key) {
                values[index] = Some(match attribute.value {
                    value if value.bytes().any(|byte| byte == b'&') => {
                        unescape(&value).map_err(unreadable)?.into_owned().into()
                    }
                    value => value,
                });
            }
        }
        Ok(values)
    }

    /// The value of a boolean attribute, if it is there.
    pub fn flag(&self, name: &str) -> Result<Option<bool>, String> {
        let [value] = self.attributes([name])?;
        Ok(value.map(|value| matches!(value.trim(), "1" | "true")))
    }

    fn step(&mut self, text: Option<&mut String>) -> Result<Step, String> {
        self.buffer.clear();
        self.reader.get_mut().set_limit(LONGEST_PIECE as u64);
        let event = self.reader.read_event_into(&mut self.buffer);
        if self.reader.get_ref().limit() == 0 {
            return Err(too_long());
        }
        match (event.map_err(unreadable)?, text) {
            (Event::Start(tag), _) => {
                (self.depth, self.name_length) = (self.depth + 1, tag.name().into_inner().len());
                if self.depth > DEEPEST || self.name_length > LONGEST_NAME {
                    return Err(unreadable("its elements pass the limits on depth and length"));
                }
                self.tag.clear();
                self.tag.push_str(&tag);
                return Ok(Step::Opened);
            }
            (Event::End(_), _) => self.depth = self.depth.saturating_sub(1),
            (Event::Eof, _) if self.depth > 0 => return Err(unreadable("a part ends too soon")),
            (Event::Eof, _) => return Ok(Step::Ended),
            (Event::Text(piece), Some(text)) => text.push_str(&piece.xml10_content()),
            (Event::CData(piece), Some(text)) => text.push_str(&piece.xml10_content()),
            (Event::GeneralRef(entity), Some(text)) => match entity.resolve_char_ref().map_err(unreadable)? {
                Some(character) => text.push(character),
                None => text.push_str(
                    resolve_xml_entity(&entity).ok_or_else(|| unreadable("an unknown XML entity"))?,
                ),
            },
            _ => {}
        }
        Ok(Step::Other)
    }
}

enum Step {
    Opened,
    Ended,
    Other,
}

pub(super) fn check_length(text: &str) -> Result<(), String> {
    if text.len() > LONGEST_PIECE { Err(too_long()) } else { Ok(()) }
}

fn too_long() -> String {
    unreadable(format_args!("one text or tag passes the limit of {} MiB", LONGEST_PIECE >> 20))
}

fn local(name: &str) -> &str {
    name.bytes().position(|byte| byte == b':').map_or(name, |colon| &name[colon + 1..])
}
