//! Writes the records of the newest format, and reads those of any.

use lwmcmc_base::error::Result;

use crate::codec::{decode, encode};
use crate::from_format_1::Migrated;
use crate::{format_3 as three, from_format_2};

/// One of the things that a file holds, in the newest format.
pub trait Record: Sized {
    /// Its bytes.
    fn encode(&self) -> Result<Vec<u8>>;

    /// From bytes in the format with this number.
    fn decode(payload: &[u8], format: u32) -> Result<Self>;
}

macro_rules! records {
    ($($record:ident: $from_format_2:path,)+) => {$(
        impl Record for three::$record {
            fn encode(&self) -> Result<Vec<u8>> {
                encode(self)
            }

            fn decode(payload: &[u8], format: u32) -> Result<Self> {
                match format {
                    1 => decode(payload).map(Migrated::from_format_1).map($from_format_2),
                    2 => decode(payload).map($from_format_2),
                    _ => decode(payload),
                }
            }
        }
    )+};
}

records! {
    Head: from_format_2::head,
    Entry: from_format_2::entry,
    SavedFit: from_format_2::saved_fit,
}
