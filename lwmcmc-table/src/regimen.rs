//! The records of a NONMEM data set: which rows are doses, and which are observations.

use lwmcmc_base::error::{Error, Result};
use lwmcmc_ode::{Dose, Regimen};

use super::columns::Table;
use super::grid::Row;
use super::names;

/// The columns that hold a regimen, where they do not have NONMEM's names.
///
/// ```no_run
/// # use lwmcmc_table::{DoseColumns, Table};
/// let columns = DoseColumns::new().time("hours").amount("dose");
/// let regimen = Table::read("patient.csv")?.regimen_from(&columns)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DoseColumns(Vec<(Item, String)>);

/// What a column can hold.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Item {
    Time,
    Amount,
    Rate,
    Duration,
    Interval,
    Additional,
    SteadyState,
    Compartment,
    Event,
    MissingValue,
    SteadyStateInterval,
}

const USUAL_NAMES: [(Item, &str); 10] = [
    (Item::Time, "TIME"),
    (Item::Amount, "AMT"),
    (Item::Rate, "RATE"),
    (Item::Duration, "DUR"),
    (Item::Interval, "II"),
    (Item::Additional, "ADDL"),
    (Item::SteadyState, "SS"),
    (Item::Compartment, "CMT"),
    (Item::Event, "EVID"),
    (Item::MissingValue, "MDV"),
];

macro_rules! setters {
    ($($(#[$doc:meta])* $method:ident: $item:ident,)+) => {$(
        $(#[$doc])*
        pub fn $method(mut self, column: impl Into<String>) -> Self {
            self.0.push((Item::$item, column.into()));
            self
        }
    )+};
}

impl DoseColumns {
    /// NONMEM's names.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// In place of `TIME`.
        time: Time,
        /// In place of `AMT`.
        amount: Amount,
        /// In place of `RATE`.
        rate: Rate,
        /// In place of rxode2's `DUR`.
        duration: Duration,
        /// In place of `II`.
        interval: Interval,
        /// In place of `ADDL`.
        additional: Additional,
        /// In place of `SS`.
        steady_state: SteadyState,
        /// In place of `CMT`.
        compartment: Compartment,
        /// In place of `EVID`.
        event: Event,
        /// In place of both `II` and `SS`: a dose with a value in this column is at steady state, with that interval.
        steady_state_interval: SteadyStateInterval,
    }
}

/// What one row is.
#[derive(Clone, Copy, PartialEq)]
enum Event {
    Observation,
    Dose,
    Other,
    Reset,
    ResetAndDose,
}

/// A table with the places of those items that it has.
struct Records<'a> {
    table: &'a Table,
    places: Vec<(Item, usize)>,
}

impl Table {
    /// One subject's doses and resets, from the columns `TIME` and `AMT`, and any of `RATE`, `DUR`, `II`, `ADDL`, `SS`,
    /// `CMT` and `EVID`. They mean what they do in NONMEM, so `CMT` 1 is state 0.
    ///
    /// # Errors
    ///
    /// If a record is not understood, or the times fall. The message names its row.
    pub fn regimen(&self) -> Result<Regimen, Error> {
        self.regimen_from(&DoseColumns::new())
    }

    /// The same from columns with other names.
    pub fn regimen_from(&self, columns: &DoseColumns) -> Result<Regimen, Error> {
        let records = Records::new(self, columns)?;
        let mut regimen = Regimen::new();
        let mut now = f64::NEG_INFINITY;
        // The observations at this time so far, unless a dose or a reset has come.
        let mut troughs = Some(0);
        for row in self.grid.rows() {
            let time = self.required(row, records.place(Item::Time).unwrap_or_default(), "")?;
            if time < now {
                let problem = format!(
                    "the time falls from {now} to {time}; split the table by subject, and let the time go on after a reset"
                );
                return Err(records.error(row, Item::Time, problem));
            }
            if now == f64::NEG_INFINITY {
                regimen = regimen.start(time);
            }
            if time > now {
                troughs = Some(0);
            }
            now = time;
            let event = records.event(row)?;
            if matches!(event, Event::Observation | Event::Other) {
                troughs = troughs.map(|count| count + usize::from(event == Event::Observation));
                continue;
            }
            if let Some(count @ 1..) = troughs.take() {
                regimen = regimen.outputs_first(time, count);
            }
            if event != Event::Dose {
                regimen = regimen.reset(time);
            }
            if event != Event::Reset {
                regimen = regimen.dose(records.dose(row, time)?);
            }
        }
        Ok(regimen)
    }

    /// The rows that are observations: those with `EVID` 0, or without that column those with no dose, less any with `MDV` 1.
    ///
    /// # Errors
    ///
    /// If a record is not understood.
    pub fn observations(&self) -> Result<Table, Error> {
        self.observations_from(&DoseColumns::new())
    }

    /// The same from columns with other names.
    pub fn observations_from(&self, columns: &DoseColumns) -> Result<Table, Error> {
        let records = Records::new(self, columns)?;
        self.keep_rows(|row| Ok(records.event(row)? == Event::Observation))
    }
}

impl<'a> Records<'a> {
    fn new(table: &'a Table, columns: &DoseColumns) -> Result<Self> {
        let mut places = Vec::new();
        for (item, name) in columns.0.iter().rev() {
            places.push((*item, table.index_of(name)?));
        }
        for (item, name) in USUAL_NAMES {
            let is_named = places.iter().any(|&(own, _)| own == item);
            let is_free = |place: &usize| places.iter().all(|(_, taken)| taken != place);
            let is_there = names::matches(&table.names, name).iter().any(is_free);
            if !is_named && (is_there || matches!(item, Item::Time | Item::Amount)) {
                places.push((item, table.index_of(name)?));
            }
        }
        Ok(Self { table, places })
    }

    fn place(&self, item: Item) -> Option<usize> {
        self.places.iter().find(|(own, _)| *own == item).map(|(_, place)| *place)
    }

    fn error(&self, row: Row, item: Item, problem: impl std::fmt::Display) -> Error {
        self.table.cell_error(row, self.place(item).unwrap_or_default(), problem)
    }

    fn optional(&self, row: Row, item: Item) -> Result<Option<f64>> {
        self.place(item).map_or(Ok(None), |place| self.table.optional(row, place))
    }

    /// A missing value is 0, as in NONMEM.
    fn number(&self, row: Row, item: Item) -> Result<f64> {
        Ok(self.optional(row, item)?.unwrap_or(0.0))
    }

    fn not_negative(&self, row: Row, item: Item) -> Result<f64> {
        match self.number(row, item)? {
            value if value < 0.0 => {
                Err(self.error(row, item, format!("{value} is negative, which is not supported")))
            }
            value => Ok(value),
        }
    }

    fn whole(&self, row: Row, item: Item) -> Result<usize> {
        match self.not_negative(row, item)? {
            value if value.fract() != 0.0 => {
                Err(self.error(row, item, format!("{value} is not a whole number")))
            }
            value => Ok(value as usize),
        }
    }

    fn event(&self, row: Row) -> Result<Event> {
        let has_amount = self.not_negative(row, Item::Amount)? > 0.0;
        let is_steady_infusion =
            self.number(row, Item::SteadyState)? > 0.0 && self.number(row, Item::Rate)? != 0.0;
        let gives = has_amount || is_steady_infusion;
        let code = match self.optional(row, Item::Event)? {
            Some(_) => self.whole(row, Item::Event)?,
            None => usize::from(gives),
        };
        let event = match code {
            0 if self.number(row, Item::MissingValue)? != 0.0 => Event::Other,
            0 => Event::Observation,
            1 => Event::Dose,
            2 => Event::Other,
            3 => Event::Reset,
            4 => Event::ResetAndDose,
            _ => return Err(self.error(row, Item::Event, format!("the event {code} is not one of 0 to 4"))),
        };
        if gives && !matches!(event, Event::Dose | Event::ResetAndDose) {
            return Err(self.error(
                row,
                Item::Event,
                format!("the row has a dose, but the event {code} gives none"),
            ));
        }
        // NONMEM switches a compartment off by its negative number. Observations often name theirs in words.
        let compartment = self.place(Item::Compartment).and_then(|place| self.table.number(row, place));
        if code == 2 && compartment.is_some_and(|number| number < 0.0) {
            return Err(self.error(row, Item::Compartment, "switching a compartment off is not supported"));
        }
        Ok(event)
    }

    fn dose(&self, row: Row, time: f64) -> Result<Dose> {
        let amount = self.optional(row, Item::Amount)?;
        let rate = self.number(row, Item::Rate)?;
        let additional = self.whole(row, Item::Additional)?;
        let steady_interval = self.not_negative(row, Item::SteadyStateInterval)?;
        let (steady_state, interval) = match steady_interval > 0.0 {
            true => (1, steady_interval),
            false => (self.whole(row, Item::SteadyState)?, self.not_negative(row, Item::Interval)?),
        };
        let is_constant = steady_state > 0 && interval == 0.0 && amount.unwrap_or(0.0) == 0.0 && rate >= 0.0;
        let can_repeat = self.place(Item::Additional).or(self.place(Item::SteadyState)).is_some();
        if interval == 0.0 && (additional > 0 || (steady_state > 0 && !is_constant)) {
            let item = if additional > 0 { Item::Additional } else { Item::SteadyState };
            return Err(self.error(row, item, "the dose is repeated, but has no interval in `II`"));
        }
        if interval > 0.0 && steady_state == 0 && !can_repeat {
            let problem = "the dose has an interval, but no column `ADDL` or `SS` says how it is repeated; if such doses \
                           are at steady state, name this column with `DoseColumns::steady_state_interval`";
            return Err(self.error(row, Item::Interval, problem));
        }
        let dose = match amount {
            _ if is_constant => Dose::steady_infusion(time, rate),
            Some(amount) => self.with_route(Dose::bolus(time, amount), row)?,
            None => return Err(self.error(row, Item::Amount, "the dose has no amount")),
        };
        let state = self.whole(row, Item::Compartment)?.saturating_sub(1);
        let dose = dose.into_state(state).every(interval).additional(additional);
        match steady_state {
            0 => Ok(dose),
            1 | 3 => Ok(dose.at_steady_state()),
            2 => Ok(dose.at_added_steady_state()),
            code => Err(self.error(row, Item::SteadyState, format!("{code} is not one of 0 to 3"))),
        }
    }

    fn with_route(&self, dose: Dose, row: Row) -> Result<Dose> {
        match (self.number(row, Item::Rate)?, self.not_negative(row, Item::Duration)?) {
            (0.0, 0.0) => Ok(dose),
            (0.0, duration) => Ok(dose.over(duration)),
            (_, duration) if duration > 0.0 => {
                Err(self.error(row, Item::Duration, "the dose has both a rate and a duration; give one"))
            }
            (-1.0, _) => Ok(dose.at_modelled_rate()),
            (-2.0, _) => Ok(dose.over_modelled_duration()),
            (rate, _) if rate > 0.0 => Ok(dose.at_rate(rate)),
            (rate, _) => {
                Err(self.error(row, Item::Rate, format!("a rate of {rate} is neither positive, -1 nor -2")))
            }
        }
    }
}
