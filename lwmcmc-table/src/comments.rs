//! Takes out the comments inside and below a table, and tells them from labels such as `#1`.

use std::collections::HashSet;

use super::cell::{Cell, fingerprint, is_mostly};
use super::comment_marks::{self, Comments, Marked, NONMEM};
use super::grid::{Grid, Row};
use super::number::is_numeric;
use super::options::TableOptions;
use super::source::quoted;
use super::time_names;
use lwmcmc_base::error::Result;

/// Cuts off the comments that follow a row's values. Only a stated mark is looked for there.
pub(super) fn cut_trailing(grid: &mut Grid, comments: &Comments) {
    let Comments::Stated(mark) = comments else { return };
    let is_spaced = grid.source.delimiter == Some(' ');
    for index in 0..grid.height() {
        let row = grid.row(index);
        if marked(row, comments).is_some() {
            continue;
        }
        let mut follows_values = false;
        let cut = row.by_column().find_map(|(column, cell)| {
            let text = cell.text().filter(|_| !row.is_quoted(column));
            let is_bare = is_spaced && text == Some(mark);
            let kept =
                text.and_then(|text| comment_marks::value_before(mark, text, follows_values || is_bare));
            follows_values = follows_values || cell.is_numeric();
            Some((column, kept?))
        });
        if let Some((column, kept)) = cut {
            grid.cut_row(index, column, kept);
        }
    }
}

/// The mark at the start of a row's first filled cell.
pub(super) fn marked<'a>(row: Row<'a>, comments: &Comments) -> Option<Marked<'a>> {
    comments.find(row.first().text()?)
}

/// Removes the rows that are comments. The grid's first row is the table's.
///
/// A row that may as well be data is an error, since either guess could change the numbers unseen.
pub(super) fn remove(grid: &mut Grid, options: &TableOptions) -> Result<()> {
    let comments = &options.comments;
    if grid.rows().all(|row| marked(row, comments).is_none()) {
        return Ok(());
    }
    let context = Context::of(grid, options);
    let mut is_in_block = false;
    let mut is_kept = Vec::with_capacity(grid.height());
    for row in grid.rows() {
        let mark = marked(row, comments).filter(|_| context.may_be_comment(row));
        let is_comment = match mark {
            _ if is_in_block => true,
            None => false,
            Some(_) if comments.is_stated() => true,
            Some(mark) => context
                .is_comment(row, mark)
                .ok_or_else(|| grid.source.row_error(row.number, context.doubt(mark)))?,
        };
        is_in_block = (is_in_block || mark.is_some_and(|mark| mark.mark == "/*"))
            && !row.filled().any(|cell| cell.text().is_some_and(|text| text.ends_with("*/")));
        is_kept.push(!is_comment);
    }
    if is_in_block {
        return Err(grid.source.error("a comment starts with \"/*\" and is never closed"));
    }
    let mut is_kept = is_kept.into_iter();
    grid.retain(|_| is_kept.next() == Some(true));
    Ok(())
}

/// What the rows with no mark hold in the table's first column.
#[derive(Clone, Copy, PartialEq)]
enum Entries {
    Numbers,
    Labels,
    NumbersAndLabels,
    Blanks,
    /// Every row has a mark.
    AllMarked,
}

/// What the rest of the table tells of a row that has a mark.
struct Context<'a> {
    first: Row<'a>,
    /// Otherwise it is a header, which may start with a mark, as `#time` and `#1,#2` do.
    is_first_like_data: bool,
    delimiter: Option<char>,
    /// The table's first column. A mark further right starts no row.
    edge: usize,
    entries: Entries,
    unmarked_entries: HashSet<u64>,
    is_time: bool,
    /// The length of the shortest mark that a row of values has, such as 1 for `#a` beside `##b`.
    shortest_lead: usize,
}

impl<'a> Context<'a> {
    fn of(grid: &'a Grid, options: &TableOptions) -> Self {
        let (first, comments) = (grid.row(0), &options.comments);
        let is_unmarked = |row: &Row| marked(*row, comments).is_none();
        let edge = grid.filled_rows().filter(is_unmarked).map(Row::indent).fold(first.indent(), usize::min);
        let is_first_data = options.header.map_or(first.has_number(), |header| !header);
        let data = grid.filled_rows().skip(usize::from(!is_first_data));
        let unmarked = data.clone().filter(|row| row.indent() > edge || is_unmarked(row));
        let is_value = |cell: &Cell| !cell.is_blank() && !cell.is_marked_missing();
        let values = unmarked.clone().map(|row| row.cell(edge)).filter(is_value);
        let entries = match values.clone().next() {
            None if unmarked.clone().next().is_none() => Entries::AllMarked,
            None => Entries::Blanks,
            _ if is_mostly(values.clone(), Cell::is_numeric) => Entries::Numbers,
            _ if values.clone().any(Cell::is_numeric) => Entries::NumbersAndLabels,
            _ => Entries::Labels,
        };
        let is_like_data = || {
            let has_same_words = |row: Row| {
                first.by_column().all(|(column, cell)| !cell.is_word() || row.cell(column).is_word())
            };
            first.has_number()
                && (marked(first, comments).is_some_and(|mark| is_numeric(mark.rest))
                    || unmarked.clone().next().is_some_and(has_same_words))
        };
        let leads = data.filter(|row| row.has_number()).filter_map(|row| marked(row, comments));
        Self {
            first,
            is_first_like_data: options.header.map_or_else(is_like_data, |header| !header),
            delimiter: grid.source.delimiter,
            edge,
            entries,
            unmarked_entries: values.filter_map(Cell::label).map(fingerprint).collect(),
            is_time: first.cell(edge).text().is_some_and(time_names::is_plainly_time),
            shortest_lead: leads.map(|mark| mark.lead().len()).min().unwrap_or(0),
        }
    }

    fn may_be_comment(&self, row: Row) -> bool {
        row.indent() <= self.edge && (row.number != self.first.number || self.is_first_like_data)
    }

    /// `None` if the file leaves it in doubt.
    fn is_comment(&self, row: Row, mark: Marked) -> Option<bool> {
        let entries = if row.indent() < self.edge { Entries::Blanks } else { self.entries };
        let recurs = self.unmarked_entries.contains(&fingerprint(mark.rest));
        let is_note = self.is_note(row, mark);
        if !mark.is_usual() {
            let is_suspect = match (mark.mark, entries) {
                (NONMEM, Entries::Numbers | Entries::Blanks) => {
                    recurs || (mark.text == NONMEM && self.first.first().text() == Some(NONMEM))
                }
                (NONMEM, _) => false,
                (_, Entries::Numbers) if is_numeric(mark.rest) => true,
                _ => recurs || (is_note && mark.is_set_off() && !mark.rest.is_empty()),
            };
            return (!is_suspect).then_some(false);
        }
        let is_sure = |is_sure: bool| is_sure.then_some(true);
        match entries {
            _ if mark.mark == "/*" => None,
            Entries::Numbers if mark.is_like_label() => is_sure(self.is_time),
            Entries::Numbers if is_numeric(mark.rest) => is_sure(mark.mark != "!"),
            Entries::Numbers => is_sure(is_note || (!row.has_number() && row.filled().len() > 1)),
            _ if is_note && mark.is_set_off() => Some(true),
            _ if row.is_quoted(row.indent()) && !recurs => Some(false),
            Entries::AllMarked => {
                let is_odd = self.is_time || mark.lead().len() > self.shortest_lead.max(mark.mark.len());
                (!is_odd).then_some(false)
            }
            _ if recurs => is_sure(mark.mark == "#" && !mark.is_like_label() && !row.is_quoted(row.indent())),
            Entries::Labels | Entries::Blanks if mark.is_like_label() => Some(false),
            _ => None,
        }
    }

    fn doubt(&self, mark: Marked) -> String {
        // Where labels start with `#`, it takes `##` to tell a comment.
        let is_doubled = self.entries == Entries::AllMarked && mark.lead().len() <= 8;
        format!(
            "cannot tell if this row is a comment or data, as it starts with {}; set \
             `Table::options().comment_mark({:?})` to leave such rows out, \
             or `.no_comments()` to keep them",
            quoted(mark.text),
            if is_doubled { mark.lead() } else { mark.mark },
        )
    }

    /// Whether a row lacks the shape of the table's rows.
    fn is_note(&self, row: Row, mark: Marked) -> bool {
        let is_misfit = row.fields < self.first.span() || row.span() > self.first.fields;
        let is_one_column = self.first.span() == self.edge + 1;
        // `####` alone in one column is how a spreadsheet shows a number that is too wide.
        let is_sentence = mark.is_set_off() && (!mark.rest.is_empty() || mark.text == mark.mark);
        match self.delimiter {
            Some(' ') if mark.text == mark.mark => true,
            Some(_) if is_misfit => true,
            _ => row.filled().len() == 1 && (!is_one_column || is_sentence),
        }
    }
}
