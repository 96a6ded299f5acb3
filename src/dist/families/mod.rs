//! The named families, with Stan's parameters.

mod bernoulli;
mod beta;
mod binomial;
mod cauchy;
mod chi_square;
mod exponential;
mod gamma;
mod laplace;
mod logistic;
mod lognormal;
mod normal;
mod pareto;
mod poisson;
mod student_t;
mod triangular;
mod uniform;
mod weibull;

use super::Family;

/// Every family, in the order that help lists them.
pub static FAMILIES: &[&Family] = &[
    &uniform::FAMILY,
    &normal::FAMILY,
    &lognormal::FAMILY,
    &exponential::FAMILY,
    &gamma::FAMILY,
    &beta::FAMILY,
    &cauchy::FAMILY,
    &student_t::FAMILY,
    &laplace::FAMILY,
    &logistic::FAMILY,
    &weibull::FAMILY,
    &pareto::FAMILY,
    &chi_square::FAMILY,
    &triangular::FAMILY,
    &bernoulli::FAMILY,
    &binomial::FAMILY,
    &poisson::FAMILY,
];
