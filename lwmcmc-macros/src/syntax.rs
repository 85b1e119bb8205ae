//! The syntax tree of a model. Its nodes keep their spans.

use syn::ext::IdentExt;
use syn::{Expr, Ident, ItemStruct, Type};

pub struct Model {
    /// The struct as written, but without fields.
    pub item: ItemStruct,
    pub fields: Vec<Field>,
    pub log_prior: Option<Expr>,
    pub log_likelihood: Option<Expr>,
    pub families: Vec<Family>,
    pub weights: Option<Weights>,
}

pub struct Field {
    pub name: Ident,
    /// The field as written, without the attribute that gives its role.
    pub source: syn::Field,
    pub role: Role,
    /// Whether its value names the group.
    pub is_label: bool,
}

pub enum Role {
    Parameter(Box<Prior>),
    Observed {
        law: Expr,
        len: Option<Expr>,
        against: Option<Box<Expr>>,
    },
    Derived(Expr),
    Local(Expr),
    Data {
        len: Option<Expr>,
    },
    /// Set by the parent, in a model that is one group of a population.
    Given,
    /// Groups, with the value of each of their given fields.
    Each(Vec<(Ident, Expr)>),
}

pub struct Prior {
    pub law: Expr,
    pub len: Option<Expr>,
    pub lower: Option<Expr>,
    pub upper: Option<Expr>,
    pub init: Option<Expr>,
    pub names: Option<Expr>,
    pub ordered: Option<Ident>,
    pub periodic: Option<Ident>,
}

impl Model {
    pub fn is_group(&self) -> bool {
        self.fields.iter().any(Field::is_given)
    }

    /// The fields that hold groups, each with what it gives them.
    pub fn populations(&self) -> impl Iterator<Item = (&Field, &[(Ident, Expr)])> {
        self.fields.iter().filter_map(|field| match &field.role {
            Role::Each(given) => Some((field, given.as_slice())),
            _ => None,
        })
    }
    /// Whether the term of `log_prior` comes next after the field at `place`. It needs every parameter,
    /// and may spare the work of the fields below.
    pub fn log_prior_after(&self, place: usize) -> Option<&Expr> {
        self.log_prior.as_ref().filter(|_| self.fields.iter().rposition(Field::is_parameter) == Some(place))
    }
}

impl Prior {
    /// What `len` states: nothing, a length, or the rows and columns of a matrix.
    pub fn sizes(&self) -> Vec<&Expr> {
        match &self.len {
            Some(Expr::Tuple(syn::ExprTuple { elems, .. }) | Expr::Array(syn::ExprArray { elems, .. })) => {
                elems.iter().collect()
            }
            len => len.iter().collect(),
        }
    }
}

pub enum Family {
    /// `walk`, `axes`, `blocks` or `charts`.
    Plain(Ident),
    Planes(Box<Planes>),
    Directions(Vec<Expr>),
}

pub struct Planes {
    pub turn: [Place; 2],
    pub with: Vec<Place>,
    pub counts: Expr,
}

/// `name` or `name[element]`.
pub struct Place {
    pub field: Ident,
    pub element: Option<Expr>,
}

pub enum Weights {
    Uniform,
    Learned,
    Particles(Expr),
    Function(Expr),
}

impl Field {
    pub fn label(&self) -> String {
        self.name.unraw().to_string()
    }

    /// Whether the user supplies it.
    pub fn is_data(&self) -> bool {
        matches!(self.role, Role::Observed { .. } | Role::Data { .. } | Role::Each(_))
    }

    pub fn is_given(&self) -> bool {
        matches!(self.role, Role::Given)
    }

    /// The type of one element of a vector, an array or a slice.
    pub fn element(&self) -> Option<&Type> {
        let (Shape::Array(element) | Shape::Vector(element)) = Shape::of(&self.source.ty) else {
            return None;
        };
        Some(element)
    }

    pub fn is_parameter(&self) -> bool {
        matches!(self.role, Role::Parameter(_))
    }
}

/// What the spelling of a type shows of it. Aliases show nothing.
pub enum Shape<'a> {
    Number,
    Array(&'a Type),
    /// A `Vec` or a slice.
    Vector(&'a Type),
    Optional(&'a Type),
    Unknown,
}

impl<'a> Shape<'a> {
    pub fn of(ty: &'a Type) -> Self {
        const NUMBERS: [&str; 13] =
            ["f64", "f32", "usize", "u64", "u32", "u16", "u8", "isize", "i64", "i32", "i16", "i8", "bool"];
        let segment = match ty {
            Type::Array(array) => return Self::Array(&array.elem),
            Type::Slice(slice) => return Self::Vector(&slice.elem),
            Type::Reference(reference) => return Self::of(&reference.elem),
            Type::Group(group) => return Self::of(&group.elem),
            Type::Paren(inner) => return Self::of(&inner.elem),
            Type::Path(path) => path.path.segments.last(),
            _ => None,
        };
        let Some(segment) = segment else { return Self::Unknown };
        let argument = match &segment.arguments {
            syn::PathArguments::AngleBracketed(list) => list.args.first(),
            _ => None,
        };
        match (segment.ident.to_string().as_str(), argument) {
            ("Vec", Some(syn::GenericArgument::Type(element))) => Self::Vector(element),
            ("Option", Some(syn::GenericArgument::Type(inner))) => Self::Optional(inner),
            (name, None) if NUMBERS.contains(&name) => Self::Number,
            _ => Self::Unknown,
        }
    }

    /// The levels of nesting around a number.
    pub fn depth(self) -> Option<usize> {
        match self {
            Self::Number => Some(0),
            Self::Array(element) | Self::Vector(element) => Some(1 + Self::of(element).depth()?),
            Self::Optional(inner) => Self::of(inner).depth(),
            Self::Unknown => None,
        }
    }
}
