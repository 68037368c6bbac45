//! The description of `A`: a stored matrix, a transform, or a combination of those.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::data::CustomOperator;
use crate::error::{Error, Result};
use crate::fields::{Fields, Form, is_vector, numeric};
use crate::linalg::{Scalar, vector};
use crate::operator::*;
use crate::prepare::arrays;
use crate::request::{Field, suggest};
use crate::{Array, Value};

/// The most entries that an operator may take or give.
const MOST_LENGTH: usize = 1 << 28;

const NAME: Field = Field::required("operator", Form::Choice, "The name of the operator.");
const SHAPE: Field =
    Field::required("shape", Form::Array, "The shape of the input: [n], or [h, w] for an image stored by rows.");
const KEEP: Field = Field::optional("keep", Form::Array, "The indices, from 0, of the outputs to keep.");
const KERNEL: Field = Field::required("kernel", Form::Array, "The kernel: a vector, or a matrix for an image.");
const MODE: Field = Field::choice("mode", &["same", "full", "valid", "circular", "wrap"], "What happens at the ends.");
const WAVELET: Field = Field::choice("wavelet", WAVELETS, "Haar's, or Daubechies' with that many vanishing moments.");
const WAVELETS: &[&str] = &["haar", "db1", "db2", "db3", "db4", "db5", "db6", "db7", "db8", "db9", "db10"];
const LEVELS: Field =
    Field::optional("levels", Form::Integer, "How many times to halve; as often as the shape allows by default.");
const OF: Field = Field::required("of", Form::Structure, "The operators or matrices that it is made of.");

const OPERATORS: &[(&str, &[Field])] = &[
    ("dct", &[SHAPE]),
    ("fft", &[SHAPE]),
    ("convolution", &[SHAPE, KERNEL, MODE]),
    ("wavelet", &[SHAPE, WAVELET, LEVELS]),
    ("gradient", &[SHAPE]),
    ("identity", &[SHAPE]),
    ("product", &[OF]),
    ("hstack", &[OF]),
    ("vstack", &[OF]),
    ("adjoint", &[OF]),
];

/// A checked operator, not yet built.
#[derive(Clone)]
pub struct Description {
    pub rows: usize,
    pub columns: usize,
    node: Node,
}

#[derive(Clone)]
enum Node {
    Matrix(Array),
    Custom(CustomOperator),
    Dct(Grid),
    Fft(Grid),
    Convolution(Grid, Grid, Array, Boundary),
    /// With its vanishing moments and levels.
    Wavelet(Grid, usize, u32),
    Gradient(Grid),
    Identity(Grid),
    Kept(Box<Description>, Vec<usize>),
    Product(Vec<Description>),
    Hstack(Vec<Description>),
    Vstack(Vec<Description>),
    Adjoint(Box<Description>),
}

/// A shape of one or two sides.
pub fn read_grid(fields: &Fields, name: &str) -> Result<Grid> {
    let sides = fields.require(name, Fields::array)?.to_indices(&fields.path(name))?;
    let grid = match sides[..] {
        [width] | [width, 1] => Some(Grid { height: 1, width }),
        [height, width] => Some(Grid { height, width }),
        _ => None,
    };
    let is_sound = |grid: &Grid| (1..=MOST_LENGTH).contains(&grid.height.saturating_mul(grid.width));
    grid.filter(is_sound).ok_or_else(|| {
        fields.error(name, format!("must be [n] or [h, w], with 1 to {MOST_LENGTH} entries; got {sides:?}"))
    })
}

impl Description {
    pub fn read(value: &Value, path: &str) -> Result<Self> {
        match value {
            Value::Object(object) => Self::read_named(object, path),
            Value::Operator(own) => Self::new(own.shape, Node::Custom(own.clone())).bounded(path),
            value => match numeric(value.as_array(path)?, path, false)? {
                array if array.shape().len() > 2 => {
                    Err(Error::invalid(path, format!("must be a matrix; got shape {:?}", array.shape())))
                }
                array => Ok(Self::new(array.matrix_shape(), Node::Matrix(array.clone()))),
            },
        }
    }

    fn new((rows, columns): (usize, usize), node: Node) -> Self {
        Self { rows, columns, node }
    }

    fn bounded(self, path: &str) -> Result<Self> {
        let Self { rows, columns, .. } = self;
        if rows.min(columns) == 0 || rows.max(columns) > MOST_LENGTH {
            let detail = format!("would be {rows} × {columns}; each side must be from 1 to {MOST_LENGTH}");
            return Err(Error::invalid(path, detail));
        }
        Ok(self)
    }

    fn read_named(object: &BTreeMap<String, Value>, path: &str) -> Result<Self> {
        let given = if let Some(Value::Text(name)) = object.get("operator") { name.as_str() } else { "" };
        let Some(&(name, own)) = OPERATORS.iter().find(|(name, _)| *name == given) else {
            let names: Vec<_> = OPERATORS.iter().map(|(name, _)| *name).collect();
            let detail = format!("an object here must name an operator, or be an array's; {}", suggest(given, &names));
            return Err(Error::invalid(format!("{path}.operator"), detail));
        };
        let fields = Fields::new(path, object, [NAME, KEEP].into_iter().chain(own.iter().copied()))?;
        let whole = if fields.has("of") {
            Self::read_combination(name, &fields)?
        } else {
            Self::read_transform(name, &fields)?
        };
        let whole = whole.bounded(path)?;
        let Some(keep) = fields.array("keep")? else { return Ok(whole) };
        let keep = keep.to_indices(&fields.path("keep"))?;
        if keep.len() == whole.rows && keep.len() > 2 && keep.iter().all(|&i| i <= 1) {
            return Err(fields.error("keep", "looks like a mask; give the indices of the rows to keep"));
        }
        match keep.iter().find(|&&i| i >= whole.rows) {
            Some(i) => Err(fields.error("keep", format!("index {i} is out of range; use 0 to {}", whole.rows - 1))),
            None => Ok(Self::new((keep.len(), whole.columns), Node::Kept(whole.into(), keep))),
        }
    }

    fn read_transform(name: &str, fields: &Fields) -> Result<Self> {
        let grid = read_grid(fields, "shape")?;
        let (rows, node) = match name {
            "dct" => (grid.size(), Node::Dct(grid)),
            "fft" => (grid.size(), Node::Fft(grid)),
            "identity" => (grid.size(), Node::Identity(grid)),
            "gradient" => (Gradient::new(grid).outputs(), Node::Gradient(grid)),
            "wavelet" => {
                let most = Wavelet::most_levels(grid);
                if most == 0 {
                    return Err(fields.error("shape", "must have even sides for a wavelet; pad or crop the signal"));
                }
                let moments = fields.choice(WAVELET)?.trim_start_matches("db").parse().unwrap_or(1);
                (
                    grid.size(),
                    Node::Wavelet(
                        grid,
                        moments,
                        fields.integer("levels", 1, most as usize)?.map_or(most, |levels| levels as u32),
                    ),
                )
            }
            _ => {
                let kernel = fields.require("kernel", Fields::array)?;
                let sides = match *kernel.shape() {
                    [height, width] if grid.height > 1 => Grid { height, width },
                    _ if is_vector(kernel) => Grid { height: 1, width: kernel.size() },
                    _ => return Err(fields.error("kernel", "must be a vector for a signal, or a matrix for an image")),
                };
                let boundary = match fields.choice(MODE)? {
                    "same" => Boundary::Same,
                    "full" => Boundary::Full,
                    "valid" => Boundary::Valid,
                    "circular" => Boundary::Circular,
                    _ => Boundary::Wrap,
                };
                (boundary.output(grid, sides).size(), Node::Convolution(grid, sides, kernel.clone(), boundary))
            }
        };
        Ok(Self::new((rows, grid.size()), node))
    }

    fn read_combination(name: &str, fields: &Fields) -> Result<Self> {
        let path = fields.path("of");
        let mut parts: Vec<Self> = match fields.get("of") {
            Some(Value::List(parts)) if !parts.is_empty() => parts
                .iter()
                .enumerate()
                .map(|(k, part)| Self::read(part, &format!("{path}[{k}]")))
                .collect::<Result<_>>()?,
            // Inline matrices of one shape read as a single array of three dimensions.
            Some(Value::Array(stack)) if stack.shape().len() == 3 => arrays::layers(numeric(stack, &path, false)?)
                .into_iter()
                .map(|layer| Self::new(layer.matrix_shape(), Node::Matrix(layer)))
                .collect(),
            Some(one) => vec![Self::read(one, &path)?],
            None => Vec::new(),
        };
        let mismatch = |fits: fn(&Self, &Self) -> bool, rule: &str| match parts
            .windows(2)
            .position(|pair| !fits(&pair[0], &pair[1]))
        {
            Some(k) => {
                let [a, b] = [&parts[k], &parts[k + 1]].map(|part| format!("{} × {}", part.rows, part.columns));
                Err(fields.error("of", format!("part {k} is {a} and part {} is {b}; {rule}", k + 1)))
            }
            None => Ok((parts[0].rows, parts[parts.len() - 1].columns)),
        };
        let total = |side: fn(&Self) -> usize| parts.iter().map(side).sum::<usize>();
        Ok(match name {
            "product" => Self::new(
                mismatch(|a, b| a.columns == b.rows, "the columns of each must match the rows of the next")?,
                Node::Product(parts),
            ),
            "hstack" => Self::new(
                (mismatch(|a, b| a.rows == b.rows, "give them equal rows")?.0, total(|part| part.columns)),
                Node::Hstack(parts),
            ),
            "vstack" => Self::new(
                (total(|part| part.rows), mismatch(|a, b| a.columns == b.columns, "give them equal columns")?.1),
                Node::Vstack(parts),
            ),
            _ => {
                let (rows, columns) = mismatch(|_, _| false, "an adjoint is of just one")?;
                Self::new((columns, rows), Node::Adjoint(parts.swap_remove(0).into()))
            }
        })
    }

    pub fn identity(order: usize) -> Self {
        Self::new((order, order), Node::Identity(Grid { height: 1, width: order }))
    }

    /// `[A, I]`.
    pub fn beside_identity(&self) -> Self {
        Self::new((self.rows, self.columns + self.rows), Node::Hstack(vec![self.clone(), Self::identity(self.rows)]))
    }

    /// The shape of the input, where a transform states it.
    pub fn input_grid(&self) -> Option<Grid> {
        match self.node {
            Node::Dct(grid)
            | Node::Fft(grid)
            | Node::Gradient(grid)
            | Node::Wavelet(grid, ..)
            | Node::Convolution(grid, ..)
            | Node::Identity(grid) => Some(grid),
            Node::Kept(..) | Node::Product(_) | Node::Vstack(_) => self.parts().last()?.input_grid(),
            _ => None,
        }
    }

    fn parts(&self) -> &[Self] {
        match &self.node {
            Node::Kept(inner, _) | Node::Adjoint(inner) => std::slice::from_ref(inner),
            Node::Product(parts) | Node::Hstack(parts) | Node::Vstack(parts) => parts,
            _ => &[],
        }
    }

    pub fn matrix(&self) -> Option<&Array> {
        if let Node::Matrix(array) = &self.node { Some(array) } else { None }
    }

    pub fn is_complex(&self) -> bool {
        match &self.node {
            Node::Matrix(array) | Node::Convolution(_, _, array, _) => array.is_complex(),
            Node::Custom(own) => own.is_complex,
            Node::Fft(_) => true,
            _ => self.parts().iter().any(Self::is_complex),
        }
    }

    /// Whether its columns can be read without a product.
    pub fn is_stored(&self) -> bool {
        match &self.node {
            Node::Matrix(_) | Node::Identity(_) => true,
            Node::Hstack(parts) => parts.iter().all(Self::is_stored),
            _ => false,
        }
    }

    /// Whether `AAᴴ = cI` by construction.
    pub fn is_frame(&self) -> bool {
        match &self.node {
            Node::Dct(_) | Node::Fft(_) | Node::Wavelet(..) | Node::Identity(_) => true,
            Node::Kept(inner, keep) => inner.is_frame() && are_distinct(keep, inner.rows),
            Node::Adjoint(inner) => inner.is_frame() && inner.rows == inner.columns,
            Node::Product(parts) | Node::Hstack(parts) => parts.iter().all(Self::is_frame),
            _ => false,
        }
    }

    /// The numbers that it stores or works in.
    pub fn entries(&self) -> usize {
        let own = self.matrix().map_or(4 * (self.rows + self.columns), Array::stored);
        own + self.parts().iter().map(Self::entries).sum::<usize>()
    }

    /// `A / unit`, and `unit`.
    pub fn build<T: Scalar>(&self) -> (Shared<T>, f64) {
        let stacked = |stack: fn(_) -> Shared<T>| {
            let parts: Vec<_> = self.parts().iter().map(Self::build).collect();
            let unit = parts.iter().map(|part| part.1).fold(0.0, f64::max);
            (stack(parts.into_iter().map(|(part, own)| (own / unit, part)).collect::<Vec<_>>()), unit)
        };
        let operator: Shared<T> = match &self.node {
            Node::Matrix(array) => return arrays::operator(array),
            Node::Custom(own) => {
                let custom = Custom::new::<T>(own.clone());
                let unit = custom.unit;
                return (Arc::new(custom), unit);
            }
            Node::Dct(grid) => Arc::new(Cosine::new(*grid)),
            Node::Fft(grid) => Arc::new(Fourier::new(*grid)),
            Node::Wavelet(grid, moments, levels) => Arc::new(Wavelet::new(*grid, *moments, *levels)),
            Node::Gradient(grid) => Arc::new(Gradient::new(*grid)),
            Node::Identity(_) => Arc::new(Identity(self.rows)),
            Node::Convolution(grid, sides, kernel, boundary) => {
                let mut by_rows = arrays::by_rows::<T>(kernel);
                let unit = arrays::unit_of(&by_rows);
                vector::scale(1.0 / unit, &mut by_rows);
                return (Arc::new(Convolution::new(*grid, *sides, &by_rows, *boundary)), unit);
            }
            Node::Kept(inner, keep) => match inner.node {
                Node::Dct(grid) if PrunedCosine::suits::<T>(grid) => {
                    Arc::new(PrunedCosine::new(grid.width, keep, self.is_frame()))
                }
                _ => {
                    let (whole, unit) = inner.build();
                    return (Product::shared(Arc::new(Selection::new(keep.clone(), inner.rows)), whole), unit);
                }
            },
            Node::Adjoint(inner) => {
                let (inner, unit) = inner.build();
                return (Arc::new(Adjoint(inner)), unit);
            }
            Node::Product(parts) => {
                let multiply = |(left, a): (Shared<T>, f64), (right, b)| (Product::shared(left, right), a * b);
                return parts[1..].iter().map(Self::build).fold(parts[0].build(), multiply);
            }
            Node::Hstack(_) => return stacked(Hstack::shared),
            Node::Vstack(_) => return stacked(Hstack::vertical),
        };
        (operator, 1.0)
    }
}

impl Fields<'_> {
    /// A matrix, or the description of an operator.
    pub fn operator(&self, name: &str) -> Result<Option<Description>> {
        self.get(name).map(|value| Description::read(value, &self.path(name))).transpose()
    }
}
