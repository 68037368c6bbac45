//! Level 4: for each variable five integers, its name, and its entries by columns.

use std::io::{Read, Take};

use super::variable::read_part;
use crate::array::dataset::Member;
use crate::array::error::{Error, Result, quoted};
use crate::array::read::binary::{Element, Primitive, fill};
use crate::array::read::budget::Budget;
use crate::array::read::reading::Reading;
use crate::array::read::sparse::{assemble, whole};
use crate::array::scalar::Scalar;
use crate::solver::Array;
use crate::solver::data::C64;

const HEADER: usize = 20;

#[derive(PartialEq)]
enum Class {
    Dense,
    Text,
    Sparse,
}

struct Header {
    element: Element,
    class: Class,
    shape: [usize; 2],
    is_complex: bool,
    name_length: usize,
}

pub(super) fn has_header(head: &[u8]) -> bool {
    let header = head.first_chunk().and_then(Header::parse);
    header.is_some_and(|header| head.get(HEADER + header.name_length - 1) == Some(&0))
}

pub(super) fn read(file: &mut Take<impl Read>, reading: &mut Reading) -> Result<Vec<Member>> {
    let mut members = Vec::new();
    while file.limit() > 0 {
        let mut bytes = [0; HEADER];
        fill(file, &mut bytes)?;
        let header = Header::parse(&bytes).ok_or_else(|| Error::damaged("a MATLAB variable has no valid header"))?;
        let mut name = vec![0; header.name_length];
        fill(file, &mut name)?;
        let name = String::from_utf8_lossy(&name[..name.len() - 1]);

        let size = header.shape[0].saturating_mul(header.shape[1]);
        let promised = size.saturating_mul(header.element.size() << usize::from(header.is_complex));
        if promised as u64 > file.limit() {
            let detail = format!("{} promises {promised} bytes, and the file holds {}", quoted(&*name), file.limit());
            return Err(Error::unreadable(detail));
        }
        let budget = &mut reading.budget;
        let array = match header.class {
            Class::Sparse if !header.is_complex => header.sparse(&header.entries(file, budget)?, budget)?,
            _ if header.is_complex => C64::dense(header.shape.into(), header.entries(file, budget)?),
            _ => f64::dense(header.shape.into(), header.entries(file, budget)?),
        };
        match header.class {
            Class::Text => reading.leave_out(&name, "it holds text"),
            _ if size == 0 => reading.leave_out(&name, "it is empty"),
            _ => members.push(Member::named(&name, array)),
        }
    }
    Ok(members)
}

impl Header {
    /// The first integer has the decimal digits MOPT: the byte order, 0, the precision and the class.
    fn parse(bytes: &[u8; HEADER]) -> Option<Self> {
        let little: [u32; 5] = bytemuck::pod_read_unaligned(bytes);
        let is_big_endian = little[0] >= 100;
        let words = if is_big_endian { little.map(u32::swap_bytes) } else { little };
        let [mopt, m, n, imaginary @ (0 | 1), name_length @ 2..=256] = words.map(|word| word as usize) else {
            return None;
        };
        if mopt / 100 != 10 * usize::from(is_big_endian) {
            return None;
        }
        use Primitive::*;
        let primitive = *[F64, F32, I32, I16, U16, U8].get(mopt / 10 % 10)?;
        let class = [Class::Dense, Class::Text, Class::Sparse].into_iter().nth(mopt % 10)?;
        let is_complex = imaginary == 1 && class != Class::Sparse;
        Some(Self { element: Element { primitive, is_big_endian }, class, shape: [m, n], is_complex, name_length })
    }

    fn entries<T: Scalar>(&self, file: &mut dyn Read, budget: &mut Budget) -> Result<Vec<T>> {
        let mut values = budget.zeros(self.shape[0] * self.shape[1])?;
        (0..=usize::from(T::IS_COMPLEX)).try_for_each(|part| read_part(file, self.element, &mut values, part))?;
        Ok(values)
    }

    /// The columns of `table` are rows and columns from 1, real parts and perhaps imaginary ones. Its last row is
    /// the shape.
    fn sparse(&self, table: &[f64], budget: &mut Budget) -> Result<Array> {
        let malformed = || Error::damaged("a sparse matrix is not a table of three or four columns");
        let [height @ (1..), width @ (3 | 4)] = self.shape else { return Err(malformed()) };
        let (at, count) = (|k: usize, column: usize| table[k + column * height], height - 1);
        let shape = whole(at(count, 0)).zip(whole(at(count, 1))).ok_or_else(malformed)?.into();
        let entries = (0..count).map(|k| (at(k, 0) - 1.0, at(k, 1) - 1.0, k));
        match width {
            3 => assemble(shape, count, entries.map(|(i, j, k)| (i, j, at(k, 2))), budget),
            _ => assemble(shape, count, entries.map(|(i, j, k)| (i, j, C64::new(at(k, 2), at(k, 3)))), budget),
        }
    }
}
