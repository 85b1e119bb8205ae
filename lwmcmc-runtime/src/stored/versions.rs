//! Reads a record of any format as one of the newest.

use serde::de::DeserializeOwned;

use super::migrate::Migrated;
use super::{format_2 as two, format_3 as three};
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

    fn from_format_2(two::Head { identity, seconds, stage }: two::Head) -> Self {
        Self { identity, solves: three::Solves { revision: 0, rigour: 0 }, effort: None, seconds, stage }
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

    fn from_format_2(two::SavedFit { record, judgement, checksums }: two::SavedFit) -> Self {
        Self { record, judgement, checksums, rigour: 0 }
    }
}
