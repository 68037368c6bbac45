//! An operator as the real rows of a programme. A complex entry is the block `[re, −im; im, re]`.

use faer::Mat;

use super::modelling::Coupling;
use crate::linalg::{Scalar, matrix, vector};
use crate::operator::{Layout, Operator, gather};
use crate::stop::{Halt, Stop};

/// A matrix is kept sparse if fewer than one entry in this many is nonzero.
pub const SPARSE: usize = 4;

/// The reals in one entry.
pub fn parts<T: Scalar>() -> usize {
    1 + usize::from(T::COMPLEX)
}

/// `A`, or for the dual `−Aᴴ`.
pub fn of<T: Scalar>(a: &dyn Operator<T>, is_dual: bool, stop: &Stop) -> Result<Coupling, Halt> {
    let ((m, n), parts) = (a.shape(), parts::<T>());
    let (long, short) = if is_dual { (parts * n, parts * m) } else { (parts * m, parts * n) };
    let is_dense = a.layout() == Layout::Dense || a.centre().is_some();
    if is_dense && !T::COMPLEX {
        let mut entries = vector::zeros(m * n);
        gather(a, &Vec::from_iter(0..n), &mut entries);
        stop.check()?;
        vector::scale(if is_dual { -1.0 } else { 1.0 }, &mut entries);
        let entries = matrix::view(vector::reals(&entries), m);
        return Ok(Coupling::Dense(if is_dual { entries } else { entries.transpose() }.to_owned()));
    }
    let (mut lines, mut column) = (vec![Vec::new(); long], vector::zeros(m));
    for j in 0..n {
        stop.check()?;
        let (mut rows, mut values) = (Vec::new(), Vec::new());
        if is_dense {
            a.column(j, &mut column);
            (rows, values) = ((0..m as u32).collect(), column.clone());
        } else {
            a.push_entries(j, &mut rows, &mut values);
        }
        for (i, value) in rows.into_iter().zip(values) {
            let block = [(0, 0, value.re()), (1, 1, value.re()), (0, 1, -value.im()), (1, 0, value.im())];
            for (down, across, value) in block.into_iter().take(parts * parts).filter(|entry| entry.2 != 0.0) {
                let (i, j) = (parts * i as usize + down, parts * j + across);
                if is_dual { lines[j].push((i as u32, -value)) } else { lines[i].push((j as u32, value)) }
            }
        }
    }
    if SPARSE * lines.iter().map(Vec::len).sum::<usize>() < long * short {
        return Ok(Coupling::Sparse(lines));
    }
    let mut dense = Mat::zeros(short, long);
    lines.iter().enumerate().for_each(|(i, line)| line.iter().for_each(|&(j, value)| dense[(j as usize, i)] = value));
    Ok(Coupling::Dense(dense))
}
