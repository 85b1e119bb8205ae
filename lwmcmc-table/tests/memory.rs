//! A table takes at most 20 times its file's size plus 100 MB, or is refused within that.
//!
//! What is counted is every byte that was allocated, which is more than was held at any one time. The
//! count is of the whole process, so these tests have their own binary and run one at a time.

#[cfg(feature = "xlsx")]
#[path = "table/archive.rs"]
mod archive;

use std::alloc::System;
use std::sync::{Mutex, MutexGuard, PoisonError};

use lwmcmc_base::error::Error;
use lwmcmc_table::Table;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

#[track_caller]
fn within_bound<T>(
    content: impl AsRef<[u8]>,
    work: impl FnOnce(Table) -> Result<T, Error>,
) -> Result<T, Error> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, &content)?;
    let region = Region::new(ALLOCATOR);
    let result = Table::read(&file).and_then(work);
    let (allocated, bound) = (region.change().bytes_allocated, 20 * content.as_ref().len() + 100_000_000);
    assert!(allocated <= bound, "{allocated} bytes were allocated, and the bound is {bound}");
    result
}

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, cause: &str) {
    let message = result.err().expect("it was read").to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn many_short_rows() {
    let _turn = alone();
    let column = within_bound("y\n".to_owned() + &"1\n".repeat(3_000_000), |table| table.column("y"));
    assert_eq!(column.unwrap().len(), 3_000_000);
}

#[test]
fn only_newlines_or_separators() {
    let _turn = alone();
    for filler in ["\n", ",", ",\n"] {
        assert_refused(within_bound(filler.repeat(4_500_000), Ok), "every row is empty");
    }
}

#[test]
fn very_wide_and_very_ragged_rows() {
    let _turn = alone();
    let wide = "1,".repeat(1_000_000) + "1\n";
    assert_eq!(within_bound(wide.repeat(2), Ok).unwrap().width(), 1_000_001);
    assert_refused(within_bound(wide.repeat(2), |table| table.wide_series()), "limit on memory");
    assert_refused(within_bound(wide + &"1,1\n".repeat(1_000_000), Ok), "is absent");
}

#[cfg(feature = "xlsx")]
mod workbooks {
    use super::archive::{Workbook, rows};
    use super::{alone, assert_refused, within_bound};

    #[test]
    fn one_long_note_repeated() {
        let _turn = alone();
        let (strings, note) =
            (&format!("<si><t>{}</t></si>", "note ".repeat(6_000)), "<c t=\"s\"><v>0</v></c>");
        let down = &rows(&format!("y,note\n{}", format!("1,{note}\n").repeat(20_000)));
        let down = Workbook { rows: down, strings, ..Workbook::default() }.bytes();
        assert_eq!(within_bound(&down, |table| table.column("y")).unwrap().len(), 20_000);
        assert_refused(within_bound(&down, |table| table.text_column("note")), "limit on memory");
        let across = &rows(&format!("{}\n{}", note.repeat(10_000), "1,".repeat(10_000)));
        let across = Workbook { rows: across, strings, ..Workbook::default() }.bytes();
        assert_refused(within_bound(across, Ok), "limit on memory");
    }

    #[test]
    fn a_sparse_sheet() {
        let _turn = alone();
        let row = |row| format!("<row><c r=\"A{row}\"><v>{row}</v></c><c r=\"ALL{row}\"><v>1</v></c></row>");
        let sparse =
            Workbook { rows: &(1..10_000).map(row).collect::<String>(), ..Workbook::default() }.bytes();
        assert_eq!(within_bound(&sparse, Ok).unwrap().width(), 1_000);
        assert_refused(within_bound(&sparse, |table| table.wide_series()), "limit on memory");
    }

    #[test]
    fn many_styles() {
        let _turn = alone();
        let styles = &format!("<cellXfs>{}</cellXfs>", "<xf/>".repeat(1_000_000));
        within_bound(Workbook { rows: &rows("1,2"), styles, ..Workbook::default() }.bytes(), Ok).unwrap();
    }

    #[test]
    fn parts_that_unpack_to_far_more_than_the_file() {
        let _turn = alone();
        for (length, cause) in [(60_000_000, "one text or tag"), (150_000_000, "unpacks to more")] {
            let strings = &format!("<si><t>{}</t></si>", "a".repeat(length));
            let bomb = Workbook { rows: &rows("1,2"), strings, ..Workbook::default() }.bytes();
            assert_refused(within_bound(bomb, Ok), cause);
        }
    }
}
