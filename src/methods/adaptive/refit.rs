//! Chooses what a component becomes: one piece or two, each a Gaussian or a transport map. The
//! choice goes by Akaike's criterion.

use std::sync::Arc;

use super::fit::{Cloud, Fit, Frame, centred, normalized, product};
use super::split::{Halves, PENALTY_PER_PARAMETER, split};
use super::transport::Transport;
use crate::methods::search::{Gaussian, Spread};
use crate::stats::logs::log_sum_exp_columns;
use crate::stats::moments::dot;

/// A map is slower than a Gaussian, so it must gain this much in mean log density.
const TRANSPORT_GAIN: f64 = 0.03;

/// What a refit may do.
pub struct Choices<'a> {
    pub is_dense: bool,
    /// If it may split, what that must gain in mean log density.
    pub split_gain: Option<f64>,
    /// If it may use a transport map, how each axis's variable is spread.
    pub spreads: Option<&'a [Spread]>,
}

/// A component's shape, and its share of the mass.
#[derive(Clone)]
pub struct Piece {
    pub gaussian: Gaussian,
    /// A map that fits its mass better than the Gaussian does.
    pub transport: Option<Arc<Transport>>,
    pub share: f64,
    pub parameters: f64,
}

/// The mean log density that fresh points would be expected to have.
fn expected(log_likelihood: f64, parameters: f64, cloud: &Cloud) -> f64 {
    log_likelihood - PENALTY_PER_PARAMETER * parameters * dot(&cloud.weights, &cloud.weights)
}

/// The same for a mixture of `pieces`.
pub fn score(pieces: &[Piece], cloud: &Cloud) -> f64 {
    let total: f64 = pieces.iter().map(|piece| piece.share).sum();
    let term = |piece: &Piece| {
        centred(&piece.log_densities(&cloud.columns), libm::log(total / piece.share))
    };
    let logs = log_sum_exp_columns(&Vec::from_iter(pieces.iter().map(term)));
    expected(dot(&logs, &cloud.weights), pieces.iter().map(|piece| piece.parameters).sum(), cloud)
}

impl Piece {
    pub fn unfitted(gaussian: Gaussian, share: f64) -> Self {
        Self { gaussian, transport: None, share, parameters: 0.0 }
    }

    pub fn log_densities(&self, columns: &[Vec<f64>]) -> Vec<f64> {
        match &self.transport {
            Some(map) => map.log_densities(columns),
            None => self.gaussian.log_densities(columns),
        }
    }

    fn new(frame: &Frame, Fit { gaussian, parameters }: Fit) -> Option<Self> {
        Some(Self { gaussian: frame.in_scores(gaussian)?, transport: None, share: 1.0, parameters })
    }

    /// The same with a transport map, if that fits `cloud` better.
    fn bent(self, cloud: &Cloud, spreads: Option<&[Spread]>) -> Self {
        let Some((map, log_likelihood)) =
            spreads.and_then(|spreads| Transport::fit(cloud, spreads))
        else {
            return self;
        };
        let parameters = map.parameters();
        let gain =
            expected(log_likelihood, parameters, cloud) - score(std::slice::from_ref(&self), cloud);
        if gain > TRANSPORT_GAIN {
            Self { transport: Some(Arc::new(map)), parameters, ..self }
        } else {
            self
        }
    }
}

/// What replaces `parent`.
pub fn refit(parent: &Gaussian, cloud: &Cloud, choices: &Choices) -> Option<Vec<Piece>> {
    let frame = Frame::new(parent, cloud.columns.clone(), choices.is_dense);
    let fit = frame.fit(&cloud.weights)?;
    let halves = choices.split_gain.and_then(|gain| split(cloud, &frame, &fit, gain));
    let whole = vec![Piece::new(&frame, fit)?.bent(cloud, choices.spreads)];
    let Some((Halves { fits: [first, second], share, responsibilities, .. }, gain)) =
        halves.zip(choices.split_gain)
    else {
        return Some(whole);
    };

    let spreads = choices.spreads.filter(|_| whole[0].transport.is_some());
    let half = |fit: Fit, share: f64, responsibilities: &[f64]| {
        let weights = normalized(&product(&cloud.weights, responsibilities))?;
        let own = Cloud { columns: cloud.columns.clone(), weights };
        Some(Piece { share, ..Piece::new(&frame, fit)?.bent(&own, spreads) })
    };
    let others = Vec::from_iter(responsibilities.iter().map(|first| 1.0 - first));
    let both = vec![half(first, share, &responsibilities)?, half(second, 1.0 - share, &others)?];
    let is_better = spreads.is_none() || score(&both, cloud) > score(&whole, cloud) + gain;
    Some(if is_better { both } else { whole })
}
