//! A lasso on blocks of rows that its caller holds, perhaps on other machines.

use std::sync::Arc;

use super::blocks::{Cut, ReadGrid, check, read};
use super::kind::Kind;
use super::table::{self, Schema};
use super::{Problem, family, lasso, lasso_path};
use crate::blocks::{Query, Reply, RowBlock, StoredRows};
use crate::error::{Error, Result};
use crate::fields::{Fields, Range};
use crate::prepare::linear::Linear;
use crate::run::Plan;
use crate::{Settings, stop};

/// A block that answers on its host's terms. The limits of a solve that happens to share its thread are not its own.
struct Apart(StoredRows);

impl RowBlock for Apart {
    fn answer(&self, query: &Query) -> Result<Reply> {
        stop::apart(|| self.0.answer(query))
    }
}

/// Each block is the same problem with its own rows of `A`, `y`, `sample_weights` and
/// `offset`. They first agree on a [`Schema`], so that all read their columns and labels alike.
#[doc(hidden)]
impl Problem {
    fn of_blocks(&self) -> Result<(Fields<'_>, ReadGrid)> {
        let (kind, read_grid): (&Kind, ReadGrid) = match self.kind.as_str() {
            "lasso" => (&lasso::KIND, lasso::read_grid),
            "lasso_path" => (&lasso_path::KIND, lasso_path::read_grid),
            other => {
                let detail = format!("{other} cannot be solved on blocks of rows; lasso and lasso_path can");
                return Err(Error::invalid("problem.kind", detail));
            }
        };
        let fields = Fields::new("problem", &self.fields, kind.all_fields().copied())?;
        check(&fields).map(|()| (fields, read_grid))
    }

    /// What these rows show. A table is read twice: for the roles of its columns, and then under the `roles` agreed on.
    pub fn schema(&self, roles: Option<&Schema>) -> Result<Schema> {
        Schema::of(&self.of_blocks()?.0, roles)
    }

    /// These rows, as block `index` of those that have any.
    pub fn row_block(&self, index: usize, schema: &Schema) -> Result<Arc<dyn RowBlock>> {
        let (given, _) = self.of_blocks()?;
        let values = schema.encode(&given)?;
        let fields = given.with_values(&values);
        let (linear, likelihood) = family::read_any(&fields, &Settings::default(), schema.labels().as_ref())?;
        let weights = fields.reals("sample_weights", Some((linear.m, "for each row of A")), Range::NONNEGATIVE)?;
        let cut = Cut { likelihood, weights: weights.unwrap_or_else(|| vec![1.0; linear.m]) };
        Ok(Arc::new(Apart(cut.block(index, 0..linear.m, linear.a.build()))))
    }

    /// The solve on `count` blocks. This problem has the fields that they share.
    pub fn plan_on_blocks(
        &self,
        settings: &Settings,
        schema: &Schema,
        blocks: Arc<dyn RowBlock>,
        count: usize,
    ) -> Result<Plan> {
        settings.check()?;
        let (a, y) = schema.stand_ins()?;
        let problem = self.clone().with("A", a).with("y", y);
        let (given, read_grid) = problem.of_blocks()?;
        let values = schema.spread(&given);
        let fields = given.with_values(&values);
        let (linear, likelihood) = family::read_any(&fields, settings, None)?;
        let request =
            read(&fields, settings, (Linear { m: schema.rows, ..linear }, likelihood), Some(count), read_grid)?;
        let (schema, family) = (schema.clone(), fields.choice(family::FAMILY)?);
        let has_intercept = request.options.intercept;
        let plan = request.plan(settings, 0, move || blocks);
        Ok(plan.then(0, move |solution| table::add_model(schema.model(family, solution), has_intercept, solution)))
    }
}
