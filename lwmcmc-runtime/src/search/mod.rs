//! The search for modes. [Sources](sources) offer starts, the search climbs from them, and what is new joins
//! the known regions. The warm-up calls it between its rounds.

mod arrivals;
mod budget;
mod candidate;
mod climbs;
mod driver;
mod earlier;
mod known;
mod margins;
mod maxima;
mod outliers;
mod peaks;
mod prior;
mod reactions;
mod sources;
mod state;
mod survey;
#[cfg(test)]
mod tests;
mod turns;

pub(crate) use arrivals::MOST_UNSEEN;
pub(crate) use budget::Budget;
pub(crate) use earlier::{Handover, Inheritance, most_handed};
pub(crate) use margins::Margins;
pub(crate) use maxima::Maximum;
pub(crate) use outliers::MOST_SCREENED_DIMENSIONS;
pub(crate) use sources::Round;
pub(crate) use state::Search;
pub(crate) use survey::{Summit, Survey};
