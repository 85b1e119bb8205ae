//! Looks for a column that has as good a claim to hold the times as the one a layout takes.

use super::cell::{Cell, is_mostly};
use super::columns::Table;
use super::time_names::{self, Likeness};

/// The column that may hold the times in place of `time`. `id` is the column of ids in a long table.
///
/// Of several, it is the first whose name is surest.
pub(super) fn rival(table: &Table, time: usize, id: Option<usize>) -> Option<usize> {
    let name = table.name(time);
    let claim = time_names::likeness(name);
    let (is_numbered, is_counter) = (time_names::is_numbered_t(name), time_names::is_counter(name));
    let own = Course::of(table, time, id);
    let is_rival = |&(index, likeness): &(usize, Likeness)| {
        if Some(index) == id {
            return likeness == Likeness::Plain && claim < likeness && holds(table, index, Cell::is_numeric);
        }
        let course = || Course::of(table, index, id);
        let by_name = match likeness {
            Likeness::Symbol if is_minimum(table, index) => false,
            Likeness::Plain if claim < likeness => !holds(table, index, is_label),
            _ => {
                let is_as_sure = likeness > claim
                    || (likeness == claim && likeness > Likeness::Symbol)
                    || (is_numbered && time_names::is_numbered_t(table.name(index)));
                // A symbol says little, so its column must rise in every row.
                is_as_sure && course().is_some_and(|course| course.rises(likeness <= Likeness::Symbol))
            }
        };
        let by_values = || {
            let runs_evenly = course().is_some_and(|course| match own {
                _ if !course.is_even() || course.first_step == 1.0 => false,
                _ if is_counter => table.width > 2,
                Some(own) if own.is_count_from_one() => course.first == 0.0 && table.width > 2,
                Some(own) => course.first == 0.0 && own.least_step < 0.0 && own.greatest_step > 0.0,
                None => false,
            });
            runs_evenly || holds(table, index, Cell::is_time)
        };
        by_name || (claim <= Likeness::Symbol && by_values())
    };
    let others = (0..table.width).rev().filter(|&index| index != time);
    let rivals = others.map(|index| (index, time_names::likeness(table.name(index)))).filter(is_rival);
    rivals.max_by_key(|&(_, likeness)| likeness).map(|(index, _)| index)
}

/// `min` is not minutes where `max` is next to it.
fn is_minimum(table: &Table, index: usize) -> bool {
    let name = table.name(index).to_lowercase();
    let is_maximum = |other| table.name(other).to_lowercase() == name.replace("min", "max");
    name.contains("min") && (is_maximum(index + 1) || index.checked_sub(1).is_some_and(is_maximum))
}

fn holds<'a>(table: &'a Table, index: usize, test: fn(Cell<'a>) -> bool) -> bool {
    is_mostly(table.cells(index), test)
}

fn is_label(cell: Cell) -> bool {
    cell.text().is_some_and(|text| !text.contains(|digit: char| digit.is_ascii_digit()))
}

/// How the numbers of a column change from row to row, within each series.
#[derive(Clone, Copy)]
struct Course {
    first: f64,
    first_step: f64,
    least_step: f64,
    greatest_step: f64,
    steps: usize,
}

impl Course {
    /// `None` if there is no step.
    fn of(table: &Table, index: usize, id: Option<usize>) -> Option<Self> {
        let points = || table.grid.rows().filter_map(|row| Some((row, table.number(row, index)?)));
        let steps = |within: Option<usize>| {
            let pairs = points().zip(points().skip(1));
            let related = pairs.filter(move |((above, _), (below, _))| {
                within.is_none_or(|id| table.cell(*above, id) == table.cell(*below, id))
            });
            related.map(|((_, above), (_, below))| (above, below - above))
        };
        // Where the series take turns, no two neighbouring rows share an id.
        let mut steps = steps(id.filter(|_| steps(id).next().is_some()));
        let (first, step) = steps.next()?;
        let mut course = Self { first, first_step: step, least_step: step, greatest_step: step, steps: 1 };
        for (_, step) in steps {
            course.least_step = course.least_step.min(step);
            course.greatest_step = course.greatest_step.max(step);
            course.steps += 1;
            // Nothing more is asked of a column that goes both ways, and most do so at once.
            if course.least_step < 0.0 && course.greatest_step > 0.0 {
                break;
            }
        }
        Some(course)
    }

    fn rises(self, strictly: bool) -> bool {
        self.greatest_step > 0.0 && if strictly { self.least_step > 0.0 } else { self.least_step >= 0.0 }
    }

    /// An instrument keeps its interval to within a few percent.
    fn is_even(self) -> bool {
        self.steps > 1 && self.rises(true) && self.greatest_step < 1.05 * self.least_step
    }

    fn is_count_from_one(self) -> bool {
        [self.first, self.least_step, self.greatest_step] == [1.0; 3]
    }
}
