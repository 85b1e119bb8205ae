//! The one binary encoding, for files and for messages between processes. It is CBOR, which keeps
//! every bit of a number and names its fields, so that a later version can still read it.

use ciborium::Value;
use serde::Serialize;
use serde::de::DeserializeOwned;

use lwmcmc_base::error::{Error, ErrorKind, Result};

/// The bytes of `value`.
pub fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    // Going through `Value` compiles the byte-level code once, and not once for each stored type.
    to_bytes(&Value::serialized(value).map_err(|cause| Error::new(ErrorKind::Io, cause))?)
}

/// The value that `bytes` hold.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    from_bytes(bytes)?.deserialized().map_err(unreadable)
}

fn to_bytes(value: &Value) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    ciborium::into_writer(value, &mut bytes).map_err(|cause| Error::new(ErrorKind::Io, cause))?;
    Ok(bytes)
}

fn from_bytes(bytes: &[u8]) -> Result<Value> {
    ciborium::from_reader(bytes).map_err(unreadable)
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Checkpoint, format!("unreadable data: {cause}"))
}

/// For `#[serde(with)]`: many numbers as one string of little-endian bytes.
pub mod packed {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn to_bytes(values: &[f64]) -> Vec<u8> {
        values.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().into_flattened()
    }

    pub fn from_bytes(bytes: &[u8]) -> Vec<f64> {
        bytes.as_chunks().0.iter().map(|&number| f64::from_le_bytes(number)).collect()
    }

    pub fn serialize<S: Serializer>(values: &[f64], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&to_bytes(values))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
        Ok(from_bytes(&serde_bytes::ByteBuf::deserialize(deserializer)?))
    }
}
