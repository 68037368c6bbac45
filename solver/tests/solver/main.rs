//! The solver as a library: every answer is checked from its arrays, by the formulas of the manual.

mod arrays;
mod builder;
mod conic;
mod families;
mod general;
mod greedy;
mod groups;
mod images;
mod interior_point;
mod lasso;
mod least_squares;
mod low_rank;
mod operators;
mod options;
mod paths;
mod pca;
mod pursuit;
mod refusals;
mod support;
mod terms;
mod theory;
mod units;
