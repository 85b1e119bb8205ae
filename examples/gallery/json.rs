//! Reads posteriordb's data files.

use std::path::Path;

use lwmcmc::Error;
use serde::de::DeserializeOwned;

use crate::common::bad_data;

pub struct Json {
    source: String,
    content: serde_json::Value,
}

impl Json {
    pub fn read(folder: &Path, name: &str) -> Result<Self, Error> {
        let path = folder.join("posteriordb").join(name).with_extension("json");
        let source = path.display().to_string();
        let text = std::fs::read_to_string(&path)
            .map_err(|cause| bad_data(format!("cannot read {source}: {cause}")))?;
        let content = serde_json::from_str(&text).map_err(|cause| bad_data(format!("{source}: {cause}")))?;
        Ok(Self { source, content })
    }

    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Result<T, Error> {
        T::deserialize(&self.content[key])
            .map_err(|cause| bad_data(format!("{}: `{key}`: {cause}", self.source)))
    }
}
