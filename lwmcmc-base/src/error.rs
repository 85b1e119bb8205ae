//! The one error type that every error of the library converts into.

use std::fmt::{self, Display};
use std::path::Path;

use serde::{Deserialize, Serialize};

/// What went wrong, in a sentence that names the cause.
#[derive(Clone, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: Box<str>,
}

/// The broad class of an [`Error`], for programs that react to some of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be read or written.
    Io,
    /// Data, or the content of a file, is not what it must be.
    Data,
    /// The model, or a kernel or weight function, cannot be used as declared.
    Model,
    /// A setting or an argument is out of range.
    Argument,
    /// An ODE could not be solved.
    Ode,
    /// The user's code panicked.
    Panic,
    /// A checkpoint or a saved sampler is damaged, or belongs to another run.
    Checkpoint,
}

impl Error {
    /// An error of the given class.
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        let message = message.to_string().into();
        Self { kind, message }
    }

    /// The broad class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The same, saying at which parameter values it happened.
    #[doc(hidden)]
    pub fn at(self, point: &str) -> Self {
        if point.is_empty() { self } else { Self::new(self.kind, format!("{self} (at {point})")) }
    }

    /// The same, saying in which group it happened.
    #[doc(hidden)]
    pub fn within(self, group: &str) -> Self {
        Self::new(self.kind, format!("in `{group}`: {self}"))
    }

    #[doc(hidden)]
    pub fn data(message: impl Display) -> Self {
        Self::new(ErrorKind::Data, message)
    }

    #[doc(hidden)]
    pub fn model(message: impl Display) -> Self {
        Self::new(ErrorKind::Model, message)
    }

    #[doc(hidden)]
    pub fn argument(message: impl Display) -> Self {
        Self::new(ErrorKind::Argument, message)
    }

    /// `action` is a verb, such as "read".
    #[doc(hidden)]
    pub fn io(action: &str, path: &Path, cause: impl Display) -> Self {
        let message = format!("cannot {action} {}: {cause}", path.display());
        Self::new(ErrorKind::Io, message)
    }
}

// `main` prints a returned error with `Debug`, and users should see the sentence.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl From<std::io::Error> for Error {
    fn from(cause: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, cause)
    }
}

#[doc(hidden)]
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Runs code that calls the user's, and turns a panic into an error with its message.
#[inline]
#[doc(hidden)]
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work))
        .unwrap_or_else(|payload| Err(of_panic(&*payload)))
}

#[cold]
fn of_panic(payload: &(dyn std::any::Any + Send)) -> Error {
    if let Some(error) = payload.downcast_ref::<Error>() {
        return error.clone();
    }
    let message = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref().copied());
    Error::new(ErrorKind::Panic, format!("the model panicked: {}", message.unwrap_or("no message")))
}

/// "; did you mean `…`?" if one of `names` is close to `wrong`, and otherwise nothing.
#[doc(hidden)]
pub fn suggestion<'a>(wrong: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    crate::text::nearest(wrong, names).map_or_else(String::new, |name| format!("; did you mean `{name}`?"))
}
