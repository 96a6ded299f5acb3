//! The named families, with Stan's parameters.

/// A [`Family`] whose distributions come from the function `new` of the same file.
macro_rules! family {
    ($($fields:tt)*) => {
        Family {
            build: |parameters| Ok(Box::new(new(parameters)?)),
            answer: |query, parameters, x| {
                new(parameters).map_or(f64::NAN, |distribution| query.scalar(&distribution, x))
            },
            $($fields)*
        }
    };
}

mod bernoulli;
mod beta;
mod binomial;
mod cauchy;
mod chi_square;
mod exponential;
mod gamma;
mod gev;
mod gumbel;
mod inv_gamma;
mod laplace;
mod logistic;
mod lognormal;
mod loguniform;
mod neg_binomial_2;
mod normal;
mod pareto;
mod pert;
mod poisson;
mod rayleigh;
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
    &pert::FAMILY,
    &loguniform::FAMILY,
    &rayleigh::FAMILY,
    &inv_gamma::FAMILY,
    &gumbel::FAMILY,
    &gev::FAMILY,
    &bernoulli::FAMILY,
    &binomial::FAMILY,
    &poisson::FAMILY,
    &neg_binomial_2::FAMILY,
];
