//! `Σ fᵢ(Aᵢx − yᵢ) + g(x)`, as one composite problem on the terms' rows stacked.

use std::sync::Arc;

use super::absorbed::Absorbed;
use super::composite::Composite;
use crate::error::Result;
use crate::function::{Class, SeparableSum};
use crate::linalg::{Scalar, vector};
use crate::operator::is_factorable;
use crate::prepare::arrays;
use crate::prepare::description::{Description, Node};
use crate::prepare::linear::Linear;
use crate::run::Plan;
use crate::{Array, Settings, function};

pub struct Term<T> {
    pub f: function::Shared<T>,
    pub a: Description,
    pub y: Array,
}

/// There is at least one term, and all have the same columns.
pub fn plan<T: Scalar>(
    mut terms: Vec<Term<T>>,
    g: function::Shared<T>,
    start: Option<Array>,
    settings: &Settings,
) -> Result<Plan> {
    let n = terms[0].a.columns;
    let is_zero = matches!(g.class(), Class::Sparsity(g) if g.lambda == 0.0 && g.l2 == 0.0 && !g.nonnegative);
    // A small problem is left as it is, for the interior-point method.
    let may_absorb = is_zero && terms.len() > 1 && !is_factorable(n, n) && settings.method != "interior_point";
    let merits = terms.iter().enumerate().filter(|(_, term)| may_absorb && term.a.is_unitary());
    let Some((_, k)) = merits.filter_map(|(k, term)| Some((Absorbed::merit(&*term.f)?, k))).max() else {
        return stacked(terms, g, start).plan(settings);
    };
    let (Term { f, a, y }, first) = (terms.remove(k), terms[..k].iter().map(|term| term.a.rows).sum::<usize>());
    let w = a.build::<T>().0;
    let rest = stacked(terms, Arc::new(Absorbed { f, w: w.clone(), y: arrays::dense::<T>(&y)[..].into() }), start);
    let others = rest.linear.a.clone();
    Ok(rest.plan(settings)?.then(4 * n, move |solution| {
        // The term's own part of the dual point makes Σ Aᵢᴴuᵢ = 0.
        for (_, dual) in solution.outputs.iter_mut().filter(|(name, _)| *name == "dual") {
            let ((a, unit), mut u) = (others.build::<T>(), arrays::dense::<T>(dual).to_vec());
            let own = vector::scaled(-unit, &w.image_of(&a.adjoint_of(&u)));
            u.splice(first..first, own);
            *dual = arrays::array(vec![u.len()], u);
        }
    }))
}

fn stacked<T: Scalar>(mut terms: Vec<Term<T>>, g: function::Shared<T>, start: Option<Array>) -> Composite<T> {
    let (m, n) = (terms.iter().map(|term| term.a.rows).sum(), terms[0].a.columns);
    let Term { f, a, y } = match terms.len() {
        1 => terms.remove(0),
        _ => Term {
            f: Arc::new(SeparableSum::new(terms.iter().map(|term| (term.a.rows, term.f.clone())))),
            y: arrays::array(vec![m], terms.iter().flat_map(|term| arrays::dense::<T>(&term.y).to_vec()).collect()),
            a: Description::new((m, n), Node::Vstack(terms.into_iter().map(|term| term.a).collect())),
        },
    };
    Composite { linear: Linear { a, y, start, m, n, count: 1 }, f, g }
}
