//! The parts that all builders and results have in common.

/// Setters of the fields of the same names. `=> value` converts the argument.
macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident: $type:ty $(=> $value:expr)?;)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $name: $type) -> Self {
            $(let $name = $value;)?
            self.draft.fields.insert(stringify!($name), $name.into());
            self
        }
    )*};
}

/// A builder with its settings. It still needs `new` and `solve_with`.
macro_rules! builder {
    ($(#[$doc:meta])* $name:ident -> $fit:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone)]
        #[must_use]
        pub struct $name<'a, T = f64> {
            draft: Draft<'a>,
            number: std::marker::PhantomData<T>,
        }

        impl<'a, T: Number> $name<'a, T> {
            fn of(draft: Draft<'a>) -> Self {
                Self { draft, number: std::marker::PhantomData }
            }

            /// The name of a method; `auto` by default.
            pub fn method(mut self, name: &str) -> Self {
                self.draft.settings.method = name.into();
                self
            }

            /// One of the method's own options.
            pub fn option(mut self, name: &str, value: impl Into<crate::Value>) -> Self {
                self.draft.settings.options.insert(name.into(), value.into());
                self
            }

            /// The bound on the relative gap and on the infeasibility; 1e-6 by default.
            pub fn tolerance(mut self, tolerance: f64) -> Self {
                self.draft.settings.tolerance = tolerance;
                self
            }

            /// The most iterations to take.
            pub fn max_iterations(mut self, count: u64) -> Self {
                self.draft.settings.max_iterations = count;
                self
            }

            /// The most time to take.
            pub fn time_limit(mut self, limit: std::time::Duration) -> Self {
                self.draft.settings.time_limit_seconds = limit.as_secs_f64();
                self
            }

            /// A point to start from, in the units of the answer.
            pub fn start(mut self, start: impl Into<crate::Array>) -> Self {
                self.draft.settings.start = Some(start.into());
                self
            }

            /// Checks the problem and solves it. Reaching a limit is no error: see the result's `status`.
            pub fn solve(&self) -> Result<$fit<T>> {
                self.solve_with(Control::default())
            }
        }
    };
}

/// A result, which dereferences to its solution.
macro_rules! fit {
    ($(#[$doc:meta])* $name:ident { $($fields:tt)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone)]
        #[non_exhaustive]
        pub struct $name<T = f64> {
            $($fields)*
            /// The status, the certificate and every output by name.
            pub solution: crate::Solution,
        }

        impl<T> std::ops::Deref for $name<T> {
            type Target = crate::Solution;

            fn deref(&self) -> &crate::Solution {
                &self.solution
            }
        }
    };
}

pub(super) use builder;
pub(super) use fit;
pub(super) use setters;

/// Whole numbers, as a field takes them.
pub fn reals(indices: &[usize]) -> Vec<f64> {
    indices.iter().map(|&index| index as f64).collect()
}
