//! Reads a record of any format as one of the newest.

use serde::de::DeserializeOwned;

use super::from_format_1::Migrated;
use super::{format_2 as two, format_3 as three, from_format_2};
use crate::codec::decode;
use crate::error::Result;

pub(crate) trait Newest: DeserializeOwned {
    type InFormat2: Migrated + DeserializeOwned;

    fn from_format_2(record: Self::InFormat2) -> Self;

    fn decode(payload: &[u8], format: u32) -> Result<Self> {
        match format {
            1 => decode(payload).map(Migrated::from_format_1).map(Self::from_format_2),
            2 => decode(payload).map(Self::from_format_2),
            _ => decode(payload),
        }
    }
}

impl Newest for three::Head {
    type InFormat2 = two::Head;

    fn from_format_2(head: two::Head) -> Self {
        from_format_2::head(head)
    }
}

impl Newest for three::Entry {
    type InFormat2 = Self;

    fn from_format_2(entry: Self) -> Self {
        entry
    }
}

impl Newest for three::SavedFit {
    type InFormat2 = two::SavedFit;

    fn from_format_2(fit: two::SavedFit) -> Self {
        from_format_2::saved_fit(fit)
    }
}
