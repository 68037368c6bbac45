//! The fields of an operator.

use std::collections::BTreeMap;

use crate::Value;
use crate::error::{Error, Result};
use crate::fields::{Fields, Form, is_vector, numeric};
use crate::operator::*;
use crate::prepare::arrays;
use crate::prepare::description::{Description, Node};
use crate::request::{Field, suggest};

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
            "convolution" => {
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
                    "wrap" => Boundary::Wrap,
                    other => unreachable!("{other} is not among the choices"),
                };
                (boundary.output(grid, sides).size(), Node::Convolution(grid, sides, kernel.clone(), boundary))
            }
            other => unreachable!("{other} is in the catalogue and has no definition"),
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
            "adjoint" => {
                let (rows, columns) = mismatch(|_, _| false, "an adjoint is of just one")?;
                Self::new((columns, rows), Node::Adjoint(parts.swap_remove(0).into()))
            }
            other => unreachable!("{other} is in the catalogue and has no definition"),
        })
    }
}

impl Fields<'_> {
    /// A matrix, or the description of an operator.
    pub fn operator(&self, name: &str) -> Result<Option<Description>> {
        self.get(name).map(|value| Description::read(value, &self.path(name))).transpose()
    }
}
