//! Version 7.3: HDF5, with a dataset for each dense array and a group for each sparse matrix or struct.

use std::collections::HashMap;

use hdf5_pure::{AttrValue, Dataset, Datatype, DatatypeByteOrder, File, Group};

use super::variable::{IS_CELL, IS_OBJECT, IS_STRUCTS, IS_TEXT, MAX_DEPTH, mismatched};
use crate::array::dataset::Member;
use crate::array::error::{Error, Result};
use crate::array::read::binary::{Element, Primitive, fill};
use crate::array::read::budget::Budget;
use crate::array::read::input::Input;
use crate::array::read::reading::Reading;
use crate::array::read::shape::{checked_shape, size_of_shape};
use crate::array::read::sparse::{assemble, uncompress};
use crate::array::scalar::Scalar;
use crate::solver::Array;
use crate::solver::data::C64;

const NUMERIC: [&str; 11] =
    ["double", "single", "logical", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"];

type Attributes = HashMap<String, AttrValue>;

pub(super) fn read(input: &mut Input, reading: &mut Reading) -> Result<Vec<Member>> {
    let mut bytes = reading.budget.clone().zeros(input.len() as usize)?;
    fill(input, &mut bytes)?;
    // Links may lead to a group many times over, and no variable takes less room than this.
    let variables_left = bytes.len() / 32;
    let mut walk = Walk { reading, members: Vec::new(), variables_left };
    walk.group(&File::from_bytes(bytes)?.root(), "", 0)?;
    walk.members.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(walk.members)
}

struct Walk<'a, 'b> {
    reading: &'a mut Reading<'b>,
    members: Vec<Member>,
    variables_left: usize,
}

impl Walk<'_, '_> {
    fn group(&mut self, group: &Group, prefix: &str, depth: usize) -> Result<()> {
        let (datasets, groups) = (group.datasets()?, group.groups()?);
        let left = self.variables_left.checked_sub(datasets.len() + groups.len());
        self.variables_left = left.ok_or_else(|| Error::damaged("its groups contain each other"))?;
        for name in datasets {
            let dataset = group.dataset(&name)?;
            let (name, attributes) = (format!("{prefix}{name}"), dataset.attrs()?);
            match (obstacle(&attributes), checked_shape(shape(&dataset)?)) {
                (Some(reason), _) => self.reading.leave_out(&name, reason),
                (None, Err(error)) => self.reading.leave_out(&name, error),
                (None, Ok(shape)) => {
                    let read = if is_complex(&dataset)? { dense::<C64> } else { dense::<f64> };
                    self.members.push(Member::named(&name, read(&dataset, shape, &mut self.reading.budget)?));
                }
            }
        }
        // `#refs#` and `#subsystem#` hold the contents of cells and objects.
        for name in groups.into_iter().filter(|name| !name.starts_with('#')) {
            let inner = group.group(&name)?;
            let (name, attributes) = (format!("{prefix}{name}"), inner.attrs()?);
            match attributes.get("MATLAB_sparse").and_then(AttrValue::as_u64) {
                Some(0) => self.reading.leave_out(&name, IS_EMPTY),
                Some(height) => {
                    let data = inner.datasets()?.iter().any(|name| name == "data").then(|| inner.dataset("data"));
                    let data = data.transpose()?;
                    let is_complex = data.as_ref().map_or(Ok(false), is_complex)?;
                    let read = if is_complex { sparse::<C64> } else { sparse::<f64> };
                    let array = read(&inner, data, height as usize, &mut self.reading.budget)?;
                    self.members.push(Member::named(&name, array));
                }
                None if class(&attributes) == Some("struct") && depth < MAX_DEPTH => {
                    self.group(&inner, &format!("{name}."), depth + 1)?;
                }
                None => self.reading.leave_out(&name, IS_OBJECT),
            }
        }
        Ok(())
    }
}

const IS_EMPTY: &str = "it is empty";

fn class(attributes: &Attributes) -> Option<&str> {
    attributes.get("MATLAB_class")?.as_str()
}

/// Why a dataset is no array of numbers.
fn obstacle(attributes: &Attributes) -> Option<&'static str> {
    match class(attributes) {
        _ if attributes.get("MATLAB_empty").is_some_and(|flag| flag.as_u64() != Some(0)) => Some(IS_EMPTY),
        Some(class) if NUMERIC.contains(&class) => None,
        Some("char") => Some(IS_TEXT),
        Some("cell") => Some(IS_CELL),
        None => Some(IS_STRUCTS),
        Some(_) => Some(IS_OBJECT),
    }
}

/// HDF5 goes by rows and MATLAB by columns, so the file has the axes in reverse.
fn shape(dataset: &Dataset) -> Result<Vec<usize>> {
    Ok(dataset.shape()?.into_iter().rev().map(|length| length as usize).collect())
}

fn is_complex(dataset: &Dataset) -> Result<bool> {
    Ok(matches!(dataset.datatype()?, Datatype::Compound { .. }))
}

fn dense<T: Scalar>(dataset: &Dataset, shape: Vec<usize>, budget: &mut Budget) -> Result<Array> {
    Ok(T::dense(shape, values(dataset, budget)?))
}

/// A matrix of zeros has no `data`.
fn sparse<T: Scalar>(group: &Group, data: Option<Dataset>, height: usize, budget: &mut Budget) -> Result<Array> {
    let starts = values::<f64>(&group.dataset("jc")?, budget)?;
    let (rows, entries) = match data {
        Some(data) => (values::<f64>(&group.dataset("ir")?, budget)?, values::<T>(&data, budget)?),
        None => Default::default(),
    };
    if rows.len() != entries.len() {
        return Err(mismatched());
    }
    let places = uncompress(&starts, &rows)?.zip(&entries).map(|((j, i), &value)| (i, j, value));
    assemble([height, starts.len() - 1], entries.len(), places, budget)
}

fn values<T: Scalar>(dataset: &Dataset, budget: &mut Budget) -> Result<Vec<T>> {
    let element = match dataset.datatype()? {
        Datatype::Compound { size, members } if T::IS_COMPLEX => match &members[..] {
            [re, im] if re.name == "real" && re.byte_offset == 0 && re.datatype == im.datatype => {
                element(&re.datatype).filter(|element| 2 * element.size() == size as usize)
            }
            _ => None,
        },
        datatype => element(&datatype).filter(|_| !T::IS_COMPLEX),
    };
    let element = element.ok_or_else(|| Error::damaged("the entries of a numeric variable are no numbers"))?;
    // A chunk is expanded whole, and may be larger than its array.
    let chunk: Vec<_> = dataset.chunk_shape()?.into_iter().flatten().map(|length| length as usize).collect();
    budget.check_expansion(size_of_shape(&chunk).saturating_mul(size_of::<T>()) as u64)?;
    let mut values = budget.zeros::<T>(size_of_shape(&shape(dataset)?))?;
    element.read(&mut &dataset.read_raw()?[..], bytemuck::cast_slice_mut(&mut values))?;
    Ok(values)
}

fn element(datatype: &Datatype) -> Option<Element> {
    use Primitive::*;
    let (primitive, order) = match datatype {
        Datatype::FloatingPoint { size: 4, byte_order, .. } => (F32, byte_order),
        Datatype::FloatingPoint { size: 8, byte_order, .. } => (F64, byte_order),
        Datatype::FixedPoint { size: size @ (1 | 2 | 4 | 8), byte_order, layout } => {
            let widths = if layout.signed { [I8, I16, I32, I64] } else { [U8, U16, U32, U64] };
            (widths[size.ilog2() as usize], byte_order)
        }
        _ => return None,
    };
    Some(Element { primitive, is_big_endian: *order == DatatypeByteOrder::BigEndian })
}

impl From<hdf5_pure::Error> for Error {
    fn from(error: hdf5_pure::Error) -> Self {
        Self::unreadable(format!("the MATLAB 7.3 file cannot be read ({error}); in MATLAB, load it and save -v7"))
    }
}
