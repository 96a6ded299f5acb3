//! What the comments of a Stan CSV file say about its rows.

#[derive(Default)]
pub struct Stan {
    is_stan: bool,
    saves_warmup: bool,
    has_fixed_parameters: bool,
    warmup: u64,
    thin: u64,
    is_finished: bool,
}

impl Stan {
    /// Takes in one comment, such as `num_warmup = 1000 (Default)`, without its `#`.
    pub fn read(&mut self, comment: &str) {
        self.is_finished |= self.is_stan && comment.trim_start().starts_with("Elapsed Time");
        let Some((key, value)) = comment.split_once('=') else { return };
        let value = value.split_whitespace().next().unwrap_or_default();
        match key.trim() {
            "stan_version_major" => *self = Self { is_stan: true, ..Self::default() },
            "save_warmup" => self.saves_warmup = matches!(value, "1" | "true"),
            // RStan leaves out the `num_`.
            "num_warmup" | "warmup" => self.warmup = value.parse().unwrap_or(0),
            "thin" => self.thin = value.parse().unwrap_or(1),
            "algorithm" => self.has_fixed_parameters = value.eq_ignore_ascii_case("fixed_param"),
            _ => {}
        }
    }

    pub fn is_stan(&self) -> bool {
        self.is_stan
    }

    /// Whether the sampler has written its closing comment.
    pub fn is_finished(&self) -> bool {
        self.is_finished
    }

    /// How many rows after the header are warm-up.
    pub fn warmup_rows(&self) -> u64 {
        let is_saved = self.is_stan && self.saves_warmup && !self.has_fixed_parameters;
        if is_saved { self.warmup.div_ceil(self.thin.max(1)) } else { 0 }
    }
}
