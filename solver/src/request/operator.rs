//! The fields of an operator.

use std::collections::BTreeMap;

use crate::error::{Error, Result};
use crate::fields::{Fields, Form, Range, is_vector, numeric};
use crate::linalg::vector;
use crate::operator::*;
use crate::prepare::arrays;
use crate::prepare::description::{Description, Node};
use crate::request::{Field, suggest};
use crate::{Array, Value};

/// The most entries that an operator may take or give.
const MOST_LENGTH: usize = 1 << 28;

const NAME: Field = Field::required("operator", Form::Choice, "The name of the operator.");
const SHAPE: Field =
    Field::required("shape", Form::Array, "The shape of the input: [n], [h, w] or [d, h, w], stored by rows.");
const KEEP: Field = Field::optional("keep", Form::Array, "The indices, from 0, of the outputs to keep.");
const MASK: Field =
    Field::optional("mask", Form::Array, "1 at the outputs to keep and 0 elsewhere, in the output's shape.");
const VALUES: Field = Field::required("values", Form::Array, "The factor on each entry.");
const ANGLES: Field = Field::required("angles", Form::Array, "The angles of the projections, in degrees.");
const FREQUENCIES: Field =
    Field::required("frequencies", Form::Array, "A row for each output and a column for each axis, in cycles a pixel.");
const PADDED: Field =
    Field::optional("padded", Form::Boolean, "Adds zeros, so that every pixel has a difference along every axis.");
const KERNEL: Field = Field::required("kernel", Form::Array, "The kernel: a vector, or a matrix for an image.");
const MODE: Field =
    Field::choice("mode", &["same", "full", "valid", "circular", "wrap", "reflect"], "What happens at the ends.");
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
    ("gradient", &[SHAPE, PADDED]),
    ("diagonal", &[VALUES]),
    ("radon", &[SHAPE, ANGLES]),
    ("nufft", &[SHAPE, FREQUENCIES]),
    ("identity", &[SHAPE]),
    ("product", &[OF]),
    ("hstack", &[OF]),
    ("vstack", &[OF]),
    ("adjoint", &[OF]),
];

/// A shape of one to three sides.
pub fn read_grid(fields: &Fields, name: &str) -> Result<Grid> {
    let sides = fields.require(name, Fields::array)?.to_indices(&fields.path(name))?;
    Grid::of(&sides).filter(|grid| (1..=MOST_LENGTH).contains(&grid.size())).ok_or_else(|| {
        fields.error(name, format!("must be [n], [h, w] or [d, h, w], with 1 to {MOST_LENGTH} entries; got {sides:?}"))
    })
}

/// The shape of an array as a signal, an image or a volume. A row or a column is a signal.
pub fn grid_of(array: &Array) -> Grid {
    Grid::of(array.shape()).filter(|_| !is_vector(array)).unwrap_or(Grid::line(array.size()))
}

fn read_frequencies(fields: &Fields, grid: Grid) -> Result<Vec<[f64; 3]>> {
    let (given, axes) = (fields.require("frequencies", Fields::array)?, grid.shape().len());
    let Some(values) = given.to_matrix().filter(|values| values.ncols() == axes && given.shape().len() <= 2) else {
        let detail = format!("must be real, with a column for each of {axes} axes; got shape {:?}", given.shape());
        return Err(fields.error("frequencies", detail));
    };
    if values.amax() > 1.0 {
        return Err(fields.error(
            "frequencies",
            "must be in cycles a pixel, from −0.5 to 0.5; divide radians by 2π, and indices by the side",
        ));
    }
    let frequency = |i: usize| std::array::from_fn(|axis| (axis + axes).checked_sub(3).map_or(0.0, |k| values[(i, k)]));
    Ok((0..values.nrows()).map(frequency).collect())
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
        let fields = Fields::new(path, object, [NAME, KEEP, MASK].into_iter().chain(own.iter().copied()))?;
        let whole = if fields.has("of") {
            Self::read_combination(name, &fields)?
        } else {
            Self::read_transform(name, &fields)?
        };
        let whole = whole.bounded(path)?;
        if let Some(mask) = fields.array("mask")? {
            fields.one_of(&["keep", "mask"])?;
            return whole.masked(mask, &fields);
        }
        let Some(keep) = fields.array("keep")? else { return Ok(whole) };
        let keep = keep.to_indices(&fields.path("keep"))?;
        if keep.len() == whole.rows && keep.len() > 2 && keep.iter().all(|&i| i <= 1) {
            return Err(
                fields.error("keep", "looks like a mask; give it as mask, or give the indices of the rows to keep")
            );
        }
        match keep.iter().find(|&&i| i >= whole.rows) {
            Some(i) => Err(fields.error("keep", format!("index {i} is out of range; use 0 to {}", whole.rows - 1))),
            None => Ok(whole.keeping(keep)),
        }
    }

    fn masked(self, mask: &Array, fields: &Fields) -> Result<Self> {
        let wanted = self.output_grid().filter(|grid| grid.size() > grid.width && !is_vector(mask));
        if mask.size() != self.rows || wanted.is_some_and(|grid| Some(grid) != Grid::of(mask.shape())) {
            let shape = self.output_grid().map_or(vec![self.rows], Grid::shape);
            return Err(fields.error("mask", format!("has shape {:?}, and the output has {shape:?}", mask.shape())));
        }
        let values = if mask.is_complex() { Vec::new() } else { arrays::by_rows::<f64>(mask) };
        if !values.contains(&1.0) || values.iter().any(|&value| value != 0.0 && value != 1.0) {
            return Err(fields.error("mask", "must hold only 0 and 1, and at least one 1"));
        }
        Ok(self.keeping(vector::support(&values)))
    }

    fn read_transform(name: &str, fields: &Fields) -> Result<Self> {
        if let Some(values) = fields.array("values")? {
            return Ok(Self::new((values.size(), values.size()), Node::Diagonal(values.clone())));
        }
        let grid = read_grid(fields, "shape")?;
        let (rows, node) = match name {
            "dct" => (grid.size(), Node::Dct(grid)),
            "fft" => (grid.size(), Node::Fft(grid)),
            "identity" => (grid.size(), Node::Identity(grid)),
            "gradient" => {
                let gradient = if fields.flag("padded")? { Gradient::padded(grid, 1) } else { Gradient::new(grid) };
                (gradient.outputs(), Node::Gradient(gradient))
            }
            "radon" if grid.shape().len() != 2 => return Err(fields.error("shape", "must be that of an image, [h, w]")),
            "radon" => {
                let angles = fields.require("angles", |fields, name| fields.reals(name, None, Range::ANY))?;
                (Radon::detectors(grid).saturating_mul(angles.len()), Node::Radon(grid, angles))
            }
            "nufft" => {
                let frequencies = read_frequencies(fields, grid)?;
                (frequencies.len(), Node::Nufft(grid, frequencies.into()))
            }
            "wavelet" => {
                let moments = fields.choice(WAVELET)?.trim_start_matches("db").parse().unwrap_or(1);
                let levels = fields.integer("levels", 1, Wavelet::most_levels(grid) as usize)?;
                (
                    grid.size(),
                    Node::Wavelet(grid, moments, levels.map_or(Wavelet::usual_levels(grid), |levels| levels as u32)),
                )
            }
            "convolution" => {
                let kernel = fields.require("kernel", Fields::array)?;
                let sides = match *kernel.shape() {
                    [depth, height, width] if grid.depth > 1 => Grid { depth, height, width },
                    // An image's kernel, for each of its channels.
                    [depth, height] if grid.depth > 1 => Grid { depth, height, width: 1 },
                    [height, width] | [height, width, 1] if grid.height > 1 && grid.depth == 1 => {
                        Grid::image(height, width)
                    }
                    _ if is_vector(kernel) && grid.depth == 1 => Grid::line(kernel.size()),
                    _ => return Err(fields.error("kernel", "must have as many axes as shape has")),
                };
                let boundary = match fields.choice(MODE)? {
                    "same" => Boundary::Same,
                    "full" => Boundary::Full,
                    "valid" => Boundary::Valid,
                    "circular" => Boundary::Circular,
                    "wrap" => Boundary::Wrap,
                    "reflect" => Boundary::Reflect,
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
